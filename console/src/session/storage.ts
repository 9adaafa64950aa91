// A browser may refuse its storage. The console then works until the page is left.

type Area = "sessionStorage" | "localStorage";

export function recall<T>(area: Area, key: string): T | null {
  try {
    return JSON.parse(window[area].getItem(`trailkeep.${key}`) ?? "null") as T | null;
  } catch {
    return null;
  }
}

/** Null forgets the key. */
export function remember(area: Area, key: string, value: unknown): void {
  try {
    if (value === null) window[area].removeItem(`trailkeep.${key}`);
    else window[area].setItem(`trailkeep.${key}`, JSON.stringify(value));
  } catch {
    // See above.
  }
}
