// Mends what screen readers stumble over in GraphiQL, which has no options for it.

type EditorElement = HTMLElement & { CodeMirror?: { setOption: (name: string, value: unknown) => void } };

function mend() {
  for (const field of document.querySelectorAll(".CodeMirror textarea:not([aria-label])")) {
    const editor = field.closest<EditorElement>(".CodeMirror")?.CodeMirror;
    editor?.setOption("screenReaderLabel", field.closest("[aria-label]")?.ariaLabel ?? "Editor");
    editor?.setOption("lineWrapping", true);
  }
  for (const scroller of document.querySelectorAll<HTMLElement>(".CodeMirror-scroll[tabindex='-1']"))
    scroller.tabIndex = 0;
  // The role of a tab would hide the two buttons inside each.
  for (const tab of document.querySelectorAll(".graphiql-tab[aria-selected]")) {
    tab.querySelector("button")?.setAttribute("aria-current", String(tab.ariaSelected));
    tab.removeAttribute("aria-selected");
    tab.removeAttribute("role");
    tab.parentElement?.removeAttribute("role");
  }
}

export function keepAccessible(): void {
  new MutationObserver(mend).observe(document.body, {
    subtree: true,
    childList: true,
    attributeFilter: ["aria-selected"],
  });
}
