const paths = {
  search: "M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0ZM10.3 10.3 14 14",
  clock: "M14 8A6 6 0 1 1 2 8a6 6 0 0 1 12 0ZM8 4.5V8l2.5 1.5",
  close: "m4 4 8 8M12 4l-8 8",
  down: "m4 6 4 4 4-4",
  up: "m4 10 4-4 4 4",
  right: "M3 8h10M9 4l4 4-4 4",
  download: "M8 2v8M4.5 7 8 10.5 11.5 7M3 13.5h10",
  refresh: "M13.3 9.3A5.5 5.5 0 1 1 12.5 4.8M13 1.8v3.4H9.6",
  filter: "M2 4h12M4.5 8h7M6.5 12h3",
  columns: "M2 3h12v10H2ZM6 3v10M10 3v10",
  bell: "M3 11.5h10L11.8 9.5V6.3a3.8 3.8 0 0 0-7.6 0v3.2ZM6.7 13.8h2.6",
  minus: "M4 8h8",
  check: "m3 8.5 3.2 3.2L13 4.5",
  copy: "M5.5 5.5h8v8h-8ZM10.5 3V2.5h-8v8H3",
  link: "m6.5 9.5 3-3M7 4.3l1-1a3.3 3.3 0 0 1 4.7 4.7l-1 1M9 11.7l-1 1A3.3 3.3 0 0 1 3.3 8l1-1",
  lock: "M3.5 7.5h9v6h-9ZM5.5 7.5V5a2.5 2.5 0 0 1 5 0v2.5",
  warning: "M8 2 14.5 13.5h-13ZM8 6.5v3M8 11.5v.1",
  info: "M14 8A6 6 0 1 1 2 8a6 6 0 0 1 12 0ZM8 7.5V11M8 5.2v.1",
  user: "M10.7 5.2a2.7 2.7 0 1 1-5.4 0 2.7 2.7 0 0 1 5.4 0ZM2.8 14a5.3 4.5 0 0 1 10.4 0",
  zoomOut: "M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0ZM10.3 10.3 14 14M5 7h4",
};

export type IconName = keyof typeof paths;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg className="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={paths[name]} />
    </svg>
  );
}
