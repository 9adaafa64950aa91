import { useEffect, useState, type ComponentProps } from "react";
import { Icon, type IconName } from "./Icon.tsx";

export function IconButton({ icon, label, ...rest }: { icon: IconName; label: string } & ComponentProps<"button">) {
  return (
    <button type="button" className="icon-button" aria-label={label} title={label} {...rest}>
      <Icon name={icon} />
    </button>
  );
}

/** Shows the filters where the screen has no room for them beside the results. */
export function FiltersToggle({ open, onChange }: { open: boolean; onChange: (open: boolean) => void }) {
  return (
    <button type="button" className="button filters-toggle" aria-pressed={open} onClick={() => onChange(!open)}>
      <Icon name="filter" />
      <span className="roomy">Filters</span>
    </button>
  );
}

/** Absent where the browser offers no clipboard, as on plain HTTP from another machine. */
export function CopyButton({ label, text, icon = "copy" }: { label: string; text: string; icon?: IconName }) {
  const [result, setResult] = useState<{ icon: IconName; label: string }>();
  useEffect(() => {
    const timer = setTimeout(() => setResult(undefined), 1500);
    return () => clearTimeout(timer);
  }, [result]);
  if (!isSecureContext) return null;
  const copy = () =>
    navigator.clipboard.writeText(text).then(
      () => setResult({ icon: "check", label: "Copied" }),
      () => setResult({ icon: "warning", label: "The browser refused to copy" }),
    );
  return <IconButton {...(result ?? { icon, label })} onClick={() => void copy()} />;
}

interface ChoiceProps<T> {
  label: string;
  options: readonly (readonly [value: T, text: string])[];
  value: T;
  onChange: (value: T) => void;
}

export function Choice<T extends string>({ label, options, value, onChange }: ChoiceProps<T>) {
  return (
    <div className="choice" role="group" aria-label={label}>
      {options.map(([option, text]) => (
        <button key={option} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {text}
        </button>
      ))}
    </div>
  );
}
