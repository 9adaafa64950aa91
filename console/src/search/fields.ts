// The search language's fields, as docs/search-language.md lists them.
import type { FacetField } from "../api/generated.ts";
import { quote } from "./terms.ts";

export interface Field {
  key: string;
  hint: string;
  aliases?: string[];
  /** Where its values are counted. */
  facet?: FacetField;
  /** What to offer for a field that has no facet. */
  examples?: string[];
  /** Its name in the field policy. */
  reservable?: string;
}

const ages = ["15m", "1h", "24h", "7d", "30d"];

export const fields: Field[] = [
  { key: "user", hint: "Who acted, by login, ID or session name", facet: "USER", reservable: "user.login" },
  { key: "name", hint: "The action", facet: "NAME", aliases: ["event_name"] },
  { key: "service", hint: "The service that was used", facet: "SERVICE" },
  { key: "resource", hint: "The target, by name or ID" },
  { key: "project", hint: "The project, by name or ID", facet: "PROJECT" },
  { key: "outcome", hint: "Success or failure", facet: "OUTCOME" },
  { key: "is", hint: "A read or a change", facet: "EFFECT", examples: ["change", "read"] },
  {
    key: "ip",
    hint: "An address or a CIDR range",
    facet: "SOURCE_IP",
    aliases: ["source_ip", "source_ip_address"],
    reservable: "sourceIp",
  },
  { key: "since", hint: "An age such as 24h, or a date", examples: ages },
  { key: "until", hint: "An age such as 1h, or a date", examples: ages },
  { key: "time", hint: "A date, a comparison or a range", aliases: ["event_time"] },
  { key: "type", hint: "Organization or project", facet: "TYPE" },
  { key: "channel", hint: "Console, OpenAPI or service", facet: "CHANNEL" },
  { key: "region", hint: "The region", facet: "REGION" },
  { key: "resource.type", hint: "The kind of target", facet: "RESOURCE_TYPE" },
  { key: "resource.name", hint: "The target's name" },
  { key: "resource.id", hint: "The target's ID" },
  { key: "user.login", hint: "The user's login", facet: "USER", aliases: ["user_name"], reservable: "user.login" },
  { key: "user.id", hint: "The user's ID" },
  { key: "project.id", hint: "The project's ID", facet: "PROJECT" },
  { key: "project.name", hint: "The project's name" },
  { key: "user_agent", hint: "The client", reservable: "userAgent" },
  { key: "source", hint: "The agent that read the event" },
  { key: "source_id", hint: "The producer's ID of the event", aliases: ["event_id"] },
  { key: "id", hint: "Trailkeep's ID of the event" },
];

const fold = (key: string) => key.toLowerCase().replaceAll(/[._]/g, "");

export const fieldNamed = (name: string) =>
  fields.find(({ key, aliases = [] }) => [key, ...aliases].some((known) => fold(known) === fold(name)));

/** An attribute's key as a query writes it: in quotes where it could be taken for a field. */
export const attributeKey = (path: string) => (fieldNamed(path) ? JSON.stringify(path) : quote(path));

const enums: (FacetField | undefined)[] = ["TYPE", "CHANNEL", "OUTCOME", "EFFECT"];

/** A facet's value as a query writes it. */
export const facetValue = (field: Field | undefined, value: string) =>
  enums.includes(field?.facet) ? value.toLowerCase() : value;
