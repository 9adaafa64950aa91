// JSON that keeps the digits of its numbers: a float would show 2^63 as 9223372036854776000.

const exact = JSON as JSON & { rawJSON?: (text: string) => object };

/** False in a browser that cannot tell a number's source text, and so rounds long ones. */
export const keepsDigits = exact.rawJSON !== undefined;

/** JSON.parse, but a number that a float would alter becomes a value that JSON.stringify writes as it was. */
export function parseExact(text: string): unknown {
  return JSON.parse(text, (_key, value: unknown, context?: { source?: string }) =>
    typeof value === "number" && context?.source && context.source !== String(value)
      ? (exact.rawJSON?.(context.source) ?? value)
      : value,
  );
}

/** A string as it is, and any other value as JSON. */
export function valueText(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}

export interface JsonToken {
  kind: "key" | "string" | "literal" | "mark";
  text: string;
}

/** Indents JSON text without parsing it, so that digits, escapes, order and repeated keys all stay. */
export function indentJson(text: string): JsonToken[] {
  const parts = text.match(/"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:"]+/g) ?? [];
  let depth = 0;
  const lineBreak = (step: number) => "\n" + "  ".repeat(Math.max(0, (depth += step)));
  return parts.map((part, index): JsonToken => {
    if (part === "{" || part === "[") return { kind: "mark", text: part + lineBreak(1) };
    if (part === "}" || part === "]") return { kind: "mark", text: lineBreak(-1) + part };
    if (part === ",") return { kind: "mark", text: part + lineBreak(0) };
    if (part === ":") return { kind: "mark", text: ": " };
    if (part.startsWith('"')) return { kind: parts[index + 1] === ":" ? "key" : "string", text: part };
    return { kind: "literal", text: part };
  });
}
