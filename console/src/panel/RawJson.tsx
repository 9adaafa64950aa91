import { useMemo } from "react";
import { indentJson } from "../api/json.ts";
import { CopyButton } from "../ui/buttons.tsx";
import { Notice } from "../ui/states.tsx";
import { visible } from "../ui/text.ts";
import type { FullEvent } from "./EventPanel.tsx";

/** Past this many tokens an element for each would stall the page. */
const mostColored = 20_000;

export function RawJson({ event: { raw } }: { event: FullEvent }) {
  const tokens = useMemo(() => indentJson(raw ?? ""), [raw]);
  if (raw === null) {
    return (
      <Notice icon="lock" title="Hidden from your role">
        <p>The original text holds every field, those too that your role may not see. The rest is under Details.</p>
      </Notice>
    );
  }
  return (
    <div className="raw">
      <CopyButton label="Copy the original text" text={raw} />
      <pre>
        {tokens.length > mostColored
          ? visible(tokens.map(({ text }) => text).join(""))
          : tokens.map(({ kind, text }, index) => (
              <span key={index} className={`json-${kind}`}>
                {visible(text)}
              </span>
            ))}
      </pre>
    </div>
  );
}
