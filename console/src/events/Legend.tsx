import { narrowBy } from "../search/search.ts";
import { term } from "../search/terms.ts";
import { brief } from "../ui/text.ts";
import type { Timeline } from "./timeline.ts";

export const Swatch = ({ color }: { color: number | undefined }) => (
  <i className="swatch" data-color={color ?? "other"} />
);

export function Legend({ timeline: { services, colors, total } }: { timeline: Timeline }) {
  const named = services.reduce((sum, [, count]) => sum + count, 0);
  return (
    <div className="legend" role="group" aria-label="Services in the histogram">
      {services.map(([service]) => (
        <button
          key={service}
          type="button"
          title="Show only this service"
          onClick={() => narrowBy(term("service", service))}
        >
          <Swatch color={colors.get(service)} />
          <span className="cut">{brief(service)}</span>
        </button>
      ))}
      {named < total && (
        <span>
          <Swatch color={undefined} />
          Other
        </span>
      )}
    </div>
  );
}
