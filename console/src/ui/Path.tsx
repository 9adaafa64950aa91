import { Fragment } from "react";

/** A dotted name or an ARN that wraps between its parts, rather than in the middle of a word. */
export function Path({ text }: { text: string }) {
  return text.split(/(?<=[.:/])/).map((part, index) => (
    <Fragment key={index}>
      {part}
      <wbr />
    </Fragment>
  ));
}
