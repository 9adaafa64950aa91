import { useId, useRef, useState, type ReactNode } from "react";
import { Icon } from "./Icon.tsx";

interface Props {
  /** Names the popover, and the button ahead of its own text. */
  label: string;
  button: ReactNode;
  className?: string;
  children: (close: () => void) => ReactNode;
}

const width = 300;
const margin = 8;

/** A button with a panel below it. The browser sees to Escape, outside clicks and the order of focus. */
export function Popover({ label, button, className = "button", children }: Props) {
  const id = useId();
  const trigger = useRef<HTMLButtonElement>(null);
  const [place, setPlace] = useState<{ top: number; left: number }>();

  function toggle(open: boolean) {
    const anchor = trigger.current?.getBoundingClientRect();
    setPlace(open && anchor ? { top: anchor.bottom + 4, left: Math.max(margin, anchor.right - width) } : undefined);
  }

  return (
    <>
      <button ref={trigger} type="button" className={className} popoverTarget={id}>
        <span className="unseen">{label}: </span>
        {button}
        <Icon name="down" />
      </button>
      <div
        id={id}
        popover="auto"
        role="dialog"
        aria-label={label}
        className="popover"
        style={place && { ...place, width, maxHeight: `calc(100dvh - ${place.top + margin}px)` }}
        onBeforeToggle={(event) => toggle(event.newState === "open")}
      >
        {place && children(() => document.getElementById(id)?.hidePopover())}
      </div>
    </>
  );
}
