import type { ComponentProps, MouseEvent } from "react";
import { changeView, useView, viewAddress, type View } from "./view.ts";

/** A real link, so that it can be copied or opened in a new tab. */
export function ViewLink({ to, children, ...rest }: { to: Partial<View> } & ComponentProps<"a">) {
  const view = useView();
  function follow(event: MouseEvent) {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    changeView(to);
  }
  return (
    <a href={viewAddress({ ...view, ...to })} onClick={follow} {...rest}>
      {children}
    </a>
  );
}
