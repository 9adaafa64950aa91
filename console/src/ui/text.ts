const whole = new Intl.NumberFormat("en");
const compact = new Intl.NumberFormat("en", { notation: "compact" });

export const formatCount = (count: number) => whole.format(count);
export const formatRoughly = (count: number) => compact.format(count);
export const countOf = (count: number, noun: string) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

export function formatBytes(bytes: number): string {
  if (bytes < 1024) return countOf(bytes, "byte");
  return bytes < 1 << 20 ? `${(bytes / 1024).toFixed(1)} KiB` : `${(bytes / (1 << 20)).toFixed(1)} MiB`;
}

/** SUCCESS as Success. */
export const titleCase = (word: string) => word.charAt(0).toUpperCase() + word.slice(1).toLowerCase();

export const channelName = (channel: string) => (channel.toLowerCase() === "openapi" ? "OpenAPI" : titleCase(channel));

/** Spells out the characters that would hide or reorder the text around them. */
export function visible(text: string): string {
  return text.replaceAll(
    /(?![\n\t])[\p{Cc}\p{Bidi_Control}\u200b\ufeff]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A message of the gateway's, with a capital and a full stop. */
export const sentence = (message: string) =>
  message.charAt(0).toUpperCase() + message.slice(1) + (/[.!?]$/.test(message) ? "" : ".");

/** For one line of a list: a value may be a megabyte long, and laying that out would stall the page. */
export const brief = (text: string) => visible(text.length > 300 ? `${text.slice(0, 300).toWellFormed()}…` : text);
