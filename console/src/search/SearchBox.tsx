import { useId, useLayoutEffect, useRef, useState, type KeyboardEvent } from "react";
import { IconButton } from "../ui/buttons.tsx";
import { useShortcuts } from "../ui/hooks.ts";
import { Icon } from "../ui/Icon.tsx";
import { visible } from "../ui/text.ts";
import { refreshView, useView } from "../view/view.ts";
import { changeQuery } from "./search.ts";
import { useSuggestions, type Suggestion } from "./suggestions.ts";
import { draftAt } from "./terms.ts";

export function SearchBox({ invalid }: { invalid: boolean }) {
  const { query } = useView();
  const id = useId();
  const input = useRef<HTMLInputElement>(null);
  const [text, setText] = useState(query);
  const [caret, setCaret] = useState(0);
  const [open, setOpen] = useState(false);
  // The highlight goes by text, so that it stays on its suggestion when more arrive.
  const [chosen, setChosen] = useState<string>();
  const [shownQuery, setShownQuery] = useState(query);
  if (query !== shownQuery) {
    setShownQuery(query);
    setText(query);
  }

  const draft = draftAt(text, caret);
  const suggestions = useSuggestions(draft, open);
  const expanded = open && suggestions.length > 0;
  const active = expanded ? suggestions.findIndex((one) => one.text === chosen) : -1;

  const caretToPlace = useRef<number>(undefined);
  useLayoutEffect(() => {
    if (caretToPlace.current !== undefined)
      input.current?.setSelectionRange(caretToPlace.current, caretToPlace.current);
    caretToPlace.current = undefined;
  });
  useShortcuts({ "/": () => input.current?.focus() });

  function edit(next: string, position: number) {
    setText(next);
    setCaret(position);
    setChosen(undefined);
    setOpen(true);
  }

  function submit(next: string) {
    setOpen(false);
    setText(next.trim());
    if (next.trim() === query) refreshView();
    else changeQuery(next.trim());
  }

  function accept(suggestion: Suggestion) {
    const head = text.slice(0, draft.start) + suggestion.text;
    const tail = text.slice(draft.end);
    caretToPlace.current = head.length;
    edit(head + (head.endsWith(" ") ? tail.trimStart() : tail), head.length);
    if (draft.key) setOpen(false);
  }

  function onKeyDown(event: KeyboardEvent) {
    // Enter and the arrows belong to the input method while it composes, as for Korean.
    if (event.nativeEvent.isComposing) return;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const completes = event.key === "Tab" && !event.shiftKey && expanded && draft.typed !== "";
    const suggestion = suggestions[completes ? Math.max(active, 0) : active];
    if (step) {
      setOpen(true);
      setChosen(suggestions.at(active < 0 && step < 0 ? -1 : (active + step) % suggestions.length)?.text);
    } else if (suggestion && (event.key === "Enter" || event.key === "Tab")) accept(suggestion);
    else if (event.key === "Enter") submit(text);
    else if (event.key === "Escape" && expanded) setOpen(false);
    else if (event.key === "Escape") input.current?.blur();
    else return;
    event.preventDefault();
  }

  return (
    <div className="search" role="search">
      <Icon name="search" />
      <input
        ref={input}
        role="combobox"
        aria-label="Search events"
        aria-autocomplete="list"
        aria-expanded={expanded}
        aria-controls={id}
        aria-activedescendant={active < 0 ? undefined : `${id}-${active}`}
        aria-invalid={invalid && text === query}
        placeholder="Search for any word, or user:… service:… outcome:failure"
        autoComplete="off"
        autoCapitalize="off"
        enterKeyHint="search"
        spellCheck={false}
        value={text}
        onChange={({ target }) => edit(target.value, target.selectionStart ?? 0)}
        onSelect={({ currentTarget }) => setCaret(currentTarget.selectionStart ?? 0)}
        onFocus={() => setOpen(text === "")}
        onClick={() => setOpen(true)}
        onBlur={() => setOpen(false)}
        onKeyDown={onKeyDown}
      />
      {text !== query && (
        <button type="button" className="link" onClick={() => submit(text)}>
          Search
        </button>
      )}
      {text ? (
        <IconButton icon="close" label="Clear the search" onClick={() => submit("")} />
      ) : (
        <kbd aria-hidden="true">/</kbd>
      )}
      <div className="suggestions" hidden={!expanded}>
        <div id={id} role="listbox" aria-label="Suggestions">
          {suggestions.map((suggestion, index) => (
            <div
              key={suggestion.text}
              id={`${id}-${index}`}
              role="option"
              aria-selected={index === active}
              onMouseDown={(event) => event.preventDefault()}
              onClick={() => accept(suggestion)}
            >
              <code className="cut">{visible(suggestion.label) || '""'}</code>
              <span className="muted">{suggestion.hint}</span>
            </div>
          ))}
        </div>
        <p>
          <span>
            <code>-key:value</code> leaves out
          </span>
          <span>
            <code>Del*</code> matches any ending
          </span>
          <span>
            <code>(a OR b)</code> either
          </span>
          <span>
            <code>"two words"</code> a phrase
          </span>
        </p>
      </div>
    </div>
  );
}
