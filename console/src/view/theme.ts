import { recall, remember } from "../session/storage.ts";
import { createSignal } from "../ui/signal.ts";

export const themes = ["system", "light", "dark"] as const;
export type Theme = (typeof themes)[number];

export const theme = createSignal(themes.find((name) => name === recall("localStorage", "theme")) ?? "system");
document.documentElement.dataset.theme = theme.get();

export function chooseTheme(choice: Theme): void {
  remember("localStorage", "theme", choice);
  document.documentElement.dataset.theme = choice;
  theme.set(choice);
}
