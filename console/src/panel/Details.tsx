import { useState, type ReactNode } from "react";
import { valueText } from "../api/json.ts";
import { resourceName } from "../events/parts.tsx";
import { attributeKey } from "../search/fields.ts";
import { narrowBy, ownSource } from "../search/search.ts";
import { term } from "../search/terms.ts";
import { CopyButton, IconButton } from "../ui/buttons.tsx";
import { Path } from "../ui/Path.tsx";
import { Reserved } from "../ui/states.tsx";
import { brief, channelName, formatCount, titleCase, visible } from "../ui/text.ts";
import { formatExactTime } from "../view/time.ts";
import { mostColumns, toggleColumn, useView } from "../view/view.ts";
import { WhatChanged } from "./Changes.tsx";
import type { FullEvent } from "./EventPanel.tsx";
import { Issuer } from "./Issuer.tsx";

export function Details({ event }: { event: FullEvent }) {
  const { zone } = useView();
  const { user, resource, project } = event;
  const reserved = (name: string) => event.reservedFields.includes(name);
  return (
    <>
      {event.timeEstimated && event.source !== ownSource && (
        <p className="remark">The event stated no usable time, so it is filed at the time when it was read.</p>
      )}
      {event.partlySearchable && (
        <p className="remark">
          This event is searchable only in part. A search reads the first 1,024 bytes of each value, 256 bytes of each
          key, and 1,000 values.
        </p>
      )}
      {resourceName(event) && <WhatChanged event={event} />}
      <Group title="Who">
        <Field label="User" name="user" value={user?.login} reserved={reserved("user.login")} />
        <Field label="Alias" name="user" value={user?.alias} />
        {event.issuedBy && (
          <Line label="Credentials issued to">
            <div>
              <Issuer event={event.issuedBy} />
            </div>
          </Line>
        )}
        <Field label="User ID" name="user.id" value={user?.id} />
        <Field label="Source IP" name="ip" value={event.sourceIp} reserved={reserved("sourceIp")} />
        <Field label="User agent" name="user_agent" value={event.userAgent} reserved={reserved("userAgent")} />
      </Group>
      <Group title="What">
        <Field label="Name" name="name" value={event.name} />
        <Field label="Title" name="name" value={event.title} />
        <Field label="Effect" name="is" value={event.effect?.toLowerCase()} shown={titleCase} />
        <Field label="Service" name="service" value={event.service} />
        <Field label="Channel" name="channel" value={event.channel?.toLowerCase()} shown={channelName} />
        <Field label="Resource" name="resource.name" value={resource?.name} />
        <Field label="Resource type" name="resource.type" value={resource?.type} />
        <Field label="Resource ID" name="resource.id" value={resource?.id} />
      </Group>
      <Group title="Where">
        <Field label="Type" name="type" value={event.type.toLowerCase()} shown={titleCase} />
        <Field label="Project" name="project.name" value={project?.name} />
        <Field label="Project ID" name="project.id" value={project?.id} />
        <Field label="Region" name="region" value={event.region} />
      </Group>
      <Attributes event={event} />
      <Group title="Record">
        <Field label="Event ID" name="id" value={event.id} />
        <Field label="Producer's ID" name="source_id" value={event.sourceId} />
        <Field label="Read by" name="source" value={event.source} />
        <Line label="Read at">{formatExactTime(event.receivedAt, zone)}</Line>
      </Group>
    </>
  );
}

function Group({ title, children, after }: { title: string; children: ReactNode; after?: ReactNode }) {
  return (
    <section className="group" aria-label={title}>
      <h3>{title}</h3>
      <dl>{children}</dl>
      {after}
    </section>
  );
}

function Line({ label, children }: { label: string; children: ReactNode }) {
  return (
    <div className="line">
      <dt>
        <Path text={label} />
      </dt>
      <dd>{children}</dd>
    </div>
  );
}

interface FieldProps {
  label: string;
  /** Its key in the search language. */
  name: string;
  value: string | null | undefined;
  shown?: (value: string) => string;
  reserved?: boolean;
}

function Field({ label, name, value, shown = String, reserved }: FieldProps) {
  if (reserved)
    return (
      <Line label={label}>
        <Reserved />
      </Line>
    );
  return value ? (
    <Line label={label}>
      <Value label={label} text={shown(value)} condition={term(name, searchable(value))} />
    </Line>
  ) : null;
}

/** Only the first 1,024 bytes of a value are searched, and a query has a limit of its own. */
const searchable = (value: string) => Array.from(value.slice(0, 2200)).slice(0, 1100).join("");

interface ValueProps {
  label: string;
  text: string;
  condition: string;
  /** Further buttons. */
  children?: ReactNode;
}

function Value({ label, text, condition, children }: ValueProps) {
  const [whole, setWhole] = useState(false);
  const shown = whole ? visible(text) : brief(text);
  return (
    <>
      <span className="value">
        <button
          type="button"
          title="Show only events with this value"
          onClick={() => getSelection()?.isCollapsed !== false && narrowBy(condition)}
        >
          {shown.startsWith("arn:") && !whole ? <Path text={shown} /> : shown || '""'}
        </button>
        {!whole && shown !== visible(text) && (
          <button type="button" className="link" onClick={() => setWhole(true)}>
            Show all
          </button>
        )}
      </span>
      <span className="value-actions">
        <IconButton
          icon="minus"
          label={`Leave out events with this ${label}`}
          onClick={() => narrowBy(`-${condition}`)}
        />
        <CopyButton label={`Copy ${label}`} text={text} />
        {children}
      </span>
    </>
  );
}

const isScalar = (value: unknown) => typeof value === "string" || !/^([[{]|null$)/.test(valueText(value));

/** A list matches by its items, and what has no text of its own by its presence. */
function attributeCondition(path: string, value: unknown): string {
  const key = attributeKey(path);
  const items = [value].flat().filter(isScalar).slice(0, 8);
  const terms = items.map((item) => term(key, searchable(valueText(item))));
  return terms.length > 1 ? `(${terms.join(" ")})` : (terms[0] ?? `${key}:*`);
}

function ColumnButton({ path }: { path: string }) {
  const { columns } = useView();
  const shown = columns.includes(path);
  return (
    <IconButton
      icon="columns"
      label={`Show ${brief(path)} as a column`}
      aria-pressed={shown}
      disabled={!shown && columns.length === mostColumns}
      onClick={() => toggleColumn(path)}
    />
  );
}

const attributesAtFirst = 100;

function Attributes({ event }: { event: FullEvent }) {
  const [all, setAll] = useState(false);
  const attributes = event.resource?.attributes ?? [];
  const reserved = event.reservedFields.flatMap((name) => /^attributes\.(.*)/s.exec(name)?.[1] ?? []);
  const more = !all && attributes.length > attributesAtFirst && (
    <button type="button" className="link" onClick={() => setAll(true)}>
      Show all {formatCount(attributes.length)}
    </button>
  );
  return (
    <Group title="Attributes" after={more}>
      {attributes.slice(0, all ? undefined : attributesAtFirst).map(({ key, value }, index) => (
        <Line key={index} label={brief(key)}>
          <Value label={brief(key)} text={valueText(value)} condition={attributeCondition(key, value)}>
            <ColumnButton path={key} />
          </Value>
        </Line>
      ))}
      {reserved.map((path) => (
        <Line key={path} label={path}>
          <Reserved />
        </Line>
      ))}
    </Group>
  );
}
