// Edits text in the search language. Only the gateway parses it in full.

export interface Token {
  text: string;
  start: number;
  end: number;
}

/** Splits at spaces and brackets, except in quotes. A quote may still be open. */
export function tokenize(query: string): Token[] {
  return Array.from(query.matchAll(/[()]|(?:"(?:[^"\\]|\\.)*"?|[^\s()"])+/gsu), ({ 0: text, index: start }) => ({
    text,
    start,
    end: start + text.length,
  }));
}

const isOperator = (text: string) => /^(and|or|not)$/i.test(text);

export function quote(value: string): string {
  return /^[\p{L}\p{N}_][\p{L}\p{N}_.@/+-]*$/u.test(value) && !isOperator(value) ? value : JSON.stringify(value);
}

export function unquote(text: string): string {
  if (!text.startsWith('"')) return text;
  try {
    return JSON.parse(text) as string;
  } catch {
    return text.replaceAll('"', "");
  }
}

export const term = (key: string, value: string) => `${key}:${quote(value)}`;

/** The tokens outside all brackets. */
function outerTokens(query: string): Token[] {
  let depth = 0;
  return tokenize(query).filter(({ text }) => {
    depth += text === "(" ? 1 : text === ")" ? -1 : 0;
    return depth === 0 && text !== ")";
  });
}

const hasOuterOr = (query: string) => outerTokens(query).some(({ text }) => /^or$/i.test(text));

/** Finds a term that must hold for the whole query, and that can be taken out by itself. */
function findTerm(query: string, wanted: string): Token | undefined {
  if (hasOuterOr(query)) return undefined;
  const tokens = tokenize(query);
  const besideOperator = ({ start }: Token) => {
    const index = tokens.findIndex((token) => token.start === start);
    return isOperator(tokens[index - 1]?.text ?? "") || /^and$/i.test(tokens[index + 1]?.text ?? "");
  };
  return outerTokens(query).find(
    (token) => token.text.toLowerCase() === wanted.toLowerCase() && !besideOperator(token),
  );
}

export const hasTerm = (query: string, wanted: string) => findTerm(query, wanted) !== undefined;

export function withoutTerm(query: string, unwanted: string): string {
  const found = findTerm(query, unwanted);
  return found ? `${query.slice(0, found.start).trimEnd()} ${query.slice(found.end).trimStart()}`.trim() : query;
}

/** Narrows the query by a term, which takes the place of its opposite. */
export function withTerm(query: string, added: string): string {
  if (hasTerm(query, added)) return query;
  const rest = withoutTerm(query, added.startsWith("-") ? added.slice(1) : `-${added}`).trim();
  return (hasOuterOr(rest) ? `(${rest}) ${added}` : `${rest} ${added}`).trim();
}

const isTime = (text: string) => /^-*(time|event[._]?time|since|until):/i.test(text);

export const namesTime = (query: string) => tokenize(query).some(({ text }) => isTime(text));

/** Takes out the terms about time. One that cannot go by itself becomes *, which every event meets. */
export function withoutTimes(query: string): string {
  const tokens = tokenize(query);
  const index = tokens.findIndex(({ text }) => isTime(text));
  const found = tokens[index];
  if (!found) return query.trim();
  const before = tokens[index - 1];
  const start = before && /^not$/i.test(before.text) ? before.start : found.start;
  // In time:(a OR b) the term ends with its bracket.
  let depth = 0;
  const closes = ({ text }: Token) => (depth += text === "(" ? 1 : text === ")" ? -1 : 0) === 0;
  const { end } = (found.text.endsWith(":") && tokens.slice(index + 1).find(closes)) || found;
  return withoutTimes(withoutTerm(`${query.slice(0, start)}*${query.slice(end)}`, "*"));
}

/** The term that the caret stands in, as far as it is typed. */
export interface Draft {
  start: number;
  end: number;
  /** The key as it is written, once a colon follows it. */
  key?: string;
  /** The beginning of the value, or else of the key. */
  typed: string;
  /** The other terms, where they all must hold. */
  others: string;
}

export function draftAt(query: string, caret: number): Draft {
  const tokens = tokenize(query);
  const token = tokens.find(({ text, start, end }) => start < caret && caret <= end && !/^[()]$/.test(text));
  const [first, end] = token ? [token.start, token.end] : [caret, caret];
  const start = token?.text.startsWith("-") ? first + 1 : first;
  const plain = tokens.every(({ text }) => !isOperator(text) && !/^[()]$/.test(text));
  const others = plain ? `${query.slice(0, first).trim()} ${query.slice(end).trim()}`.trim() : "";
  const text = query.slice(start, caret);
  const key = /^("(?:[^"\\]|\\.)*"|[^":]+):/.exec(text)?.[1];
  if (key) return { start: start + key.length + 1, end, key, typed: unquote(text.slice(key.length + 1)), others };
  return { start, end, key: listKey(tokens, first), typed: unquote(text), others };
}

/** The key of the key:(a OR b) that is open at a position. */
function listKey(tokens: Token[], position: number): string | undefined {
  const bracket = tokens.findLastIndex(({ text, end }) => end <= position && /^[()]$/.test(text));
  const before = tokens[bracket - 1]?.text;
  return tokens[bracket]?.text === "(" && before?.endsWith(":") ? before.replace(/^-/, "").slice(0, -1) : undefined;
}
