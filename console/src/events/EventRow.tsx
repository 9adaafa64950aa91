import { memo } from "react";
import type { RowFragment } from "../api/generated.ts";
import { Icon } from "../ui/Icon.tsx";
import { brief, titleCase } from "../ui/text.ts";
import { formatTime, type Zone } from "../view/time.ts";
import { changeView } from "../view/view.ts";
import { Swatch } from "./Legend.tsx";
import { eventName, OutcomeMark, resourceName, userName } from "./parts.tsx";

export const rowId = (index: number) => `row-${index}`;

interface Props {
  event: RowFragment;
  index: number;
  height: number;
  zone: Zone;
  color: number | undefined;
  /** Whether its panel is open. */
  open: boolean;
  /** Whether the keyboard's cursor is on it. */
  current: boolean;
  fresh: boolean;
  onOpen: (id: string) => void;
}

export const EventRow = memo(function EventRow({
  event,
  index,
  height,
  zone,
  color,
  open,
  current,
  fresh,
  onOpen,
}: Props) {
  const [date, clock] = formatTime(event.time, zone).split(" ");
  const [user, resource] = [userName(event), resourceName(event)];
  function onClick() {
    // A drag that selects text is no wish to open the event.
    if (getSelection()?.isCollapsed === false) return;
    onOpen(event.id);
    changeView({ event: event.id });
  }
  return (
    <div
      id={rowId(index)}
      className="row"
      role="row"
      aria-rowindex={index + 2}
      aria-selected={open}
      data-current={current || undefined}
      data-fresh={fresh || undefined}
      style={{ height, transform: `translateY(${index * height}px)` }}
      onClick={onClick}
    >
      <div
        className="cell-time"
        role="gridcell"
        title={event.timeEstimated ? "The event stated no usable time: this is when it was read" : undefined}
      >
        <span className="muted">{date}</span> {clock}
        {event.timeEstimated && " ≈"}
      </div>
      <div className="cell-type muted" role="gridcell">
        {titleCase(event.type)}
      </div>
      <Cell name="name" text={eventName(event)} />
      {!user && event.reservedFields.includes("user.login") ? (
        <div className="cell-user" role="gridcell">
          <span className="reserved">
            <Icon name="lock" />
            Hidden
          </span>
        </div>
      ) : (
        <Cell name="user" text={user} />
      )}
      <div className="cell-service" role="gridcell">
        {event.service && (
          <>
            <Swatch color={color} />
            {brief(event.service)}
          </>
        )}
      </div>
      <div className="cell-resource" role="gridcell" title={brief(resource ?? "")}>
        {brief(resource ?? "")} <span className="muted">{brief(event.resource?.type ?? "")}</span>
      </div>
      <Cell name="project" text={event.project?.name ?? event.project?.id} />
      <div className="cell-outcome" role="gridcell">
        <OutcomeMark outcome={event.outcome} />
      </div>
    </div>
  );
});

function Cell({ name, text }: { name: string; text: string | null | undefined }) {
  const shown = brief(text ?? "");
  return (
    <div className={`cell-${name}`} role="gridcell" title={shown}>
      {shown}
    </div>
  );
}
