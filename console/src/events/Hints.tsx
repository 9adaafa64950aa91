import { changeQuery } from "../search/search.ts";
import { Icon } from "../ui/Icon.tsx";
import { visible } from "../ui/text.ts";
import { useOverview } from "./useOverview.ts";

/** What the gateway has to say of the search: why it finds nothing, or what it may miss. */
export function Hints() {
  const { data, isPlaceholderData } = useOverview();
  if (!data?.hints.length || isPlaceholderData) return null;
  return (
    <ul className="hints" aria-label="Hints" aria-live="polite">
      {data.hints.map(({ message, query }, index) => (
        <li key={index} className="remark">
          <Icon name="info" />
          <span>
            {visible(message)}{" "}
            {query !== null && (
              <button type="button" onClick={() => changeQuery(query)}>
                Search for <code>{visible(query)}</code>
              </button>
            )}
          </span>
        </li>
      ))}
    </ul>
  );
}
