import { brief } from "./text.ts";

/** An ARN as its start, which most share; the path of its resource; and the last step of that, if it has several. */
const arn = /^(arn:(?:[^:]*:){4}(?:[\w-]+[/:](?=.))?)(.+?)(\/[^/]+)?$/s;

/** A long made-up name, apart from its last characters. */
const longName = /^([\w./:-]{12,})([\w./:-]{10})$/;

/**
 * A name on one line. Where room is short, an ARN loses its start first, and then the start of its resource.
 * With keepEnd another name loses its middle, as resources' names tend to begin alike.
 */
export function Identifier({ text, keepEnd }: { text: string; keepEnd?: boolean }) {
  const shown = brief(text);
  const [, start, path, last] = arn.exec(shown) ?? [];
  const [, head, end] = (keepEnd && !start && longName.exec(shown)) || [];
  if (head) {
    return (
      <span className="named">
        <span className="cut">{head}</span>
        <span className="name-end">{end}</span>
      </span>
    );
  }
  if (!start) return <span className="cut">{shown}</span>;
  return (
    <span className="arn">
      <span className="arn-start">{start}</span>
      <span className="arn-path">
        <bdi dir="ltr">{path}</bdi>
      </span>
      {last && <span className="arn-last">{last}</span>}
    </span>
  );
}
