import { brief } from "./text.ts";

/** An ARN as its start, which most share; the path of its resource; and the last step of that, if it has several. */
const arn = /^(arn:(?:[^:]*:){4}(?:[\w-]+[/:](?=.))?)(.+?)(\/[^/]+)?$/s;

/** A name on one line. Where room is short, an ARN loses its start first, and then the start of its resource. */
export function Identifier({ text }: { text: string }) {
  const shown = brief(text);
  const [, start, path, last] = arn.exec(shown) ?? [];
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
