import { Choice } from "../ui/buttons.tsx";
import { changeView, useView } from "../view/view.ts";

const options = [
  ["", "All"],
  ["change", "Changes"],
  ["read", "Reads"],
] as const;

export function EffectSwitch() {
  const { effect } = useView();
  return (
    <Choice
      label="Changes or reads"
      options={options}
      value={effect}
      onChange={(chosen) => changeView({ effect: chosen })}
    />
  );
}
