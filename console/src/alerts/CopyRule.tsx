import { namesOwnEvents, ownSource } from "../search/search.ts";
import { term, withoutTimes, withTerm } from "../search/terms.ts";
import { useViewer } from "../session/viewer.ts";
import { CopyButton } from "../ui/buttons.tsx";
import { Icon } from "../ui/Icon.tsx";
import { Popover } from "../ui/Popover.tsx";
import { useView, type View } from "../view/view.ts";

/** A JSON string is a YAML string too, once it holds nothing that YAML refuses or takes for a line's end. */
const yamlString = (text: string) =>
  JSON.stringify(text).replaceAll(
    /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff\p{Bidi_Control}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

/** The rule that fires on each event which the view would list, at any time. */
function ruleOf({ query, effect, reads }: View, organization: string): string {
  const timeless = withoutTimes(query);
  const condition = (effect ? withTerm(timeless, `is:${effect}`) : timeless) || "*";
  const words = condition.toLowerCase().match(/[a-z0-9]+/g) ?? ["my", "rule"];
  const title = Array.from(condition.replaceAll(/[\s\p{C}]+/gu, " ")).slice(0, 80);
  const members = {
    id: words.join("-").slice(0, 48),
    title: condition === "*" ? "Any event" : title.join("").trim(),
    organization,
    query: condition,
    except: !reads && !namesOwnEvents(query) && term("source", ownSource),
  };
  const lines = Object.entries(members).flatMap(([key, value]) => (value ? [`${key}: ${yamlString(value)}`] : []));
  return `- ${[...lines, "severity: medium"].join("\n  ")}\n`;
}

/** Invalid is set where the search has a mistake, which its rule would have too. */
export function CopyRule({ invalid }: { invalid: boolean }) {
  const text = ruleOf(useView(), useViewer().organization);
  const button = (
    <>
      <Icon name="bell" />
      <span className="roomy">Rule</span>
    </>
  );
  return (
    <Popover label="Copy as a rule" button={button}>
      {() =>
        invalid ? (
          <p className="popover-part muted">Mend the search first.</p>
        ) : (
          <div className="popover-part">
            <p className="muted">
              This rule alerts on each new event that the search finds. Whoever runs the server can add it to a file of{" "}
              <code>--rules</code>.
            </p>
            <div className="raw rule-text">
              <CopyButton label="Copy the rule" text={text} />
              <pre>
                {text.split(/(?<=\n)/).map((line) => (
                  <span key={line}>{line}</span>
                ))}
              </pre>
            </div>
          </div>
        )
      }
    </Popover>
  );
}
