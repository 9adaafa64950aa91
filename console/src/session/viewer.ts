import { createContext, use } from "react";
import type { ViewerQuery } from "../api/generated.ts";
import { titleCase } from "../ui/text.ts";

export type Viewer = ViewerQuery["viewer"];

export const ViewerContext = createContext<Viewer | null>(null);

export function useViewer(): Viewer {
  const viewer = use(ViewerContext);
  if (!viewer) throw new Error("useViewer needs a ViewerContext");
  return viewer;
}

export const hasRole = (viewer: Viewer) => viewer.organizationRole !== null || viewer.projects.length > 0;

export function roleNames({ organizationRole, projects }: Viewer): string[] {
  const inProjects = projects.map(({ id, role }) => `${titleCase(role)} of ${id === "*" ? "every project" : id}`);
  if (!organizationRole) return inProjects;
  return [organizationRole === "ADMIN" ? "Organization Admin" : "Trail Viewer", ...inProjects];
}

/** Which events the roles give, as the end of a sentence. */
export function describeScope({ organizationRole, projects }: Viewer): string {
  const ids = projects.map(({ id }) => id);
  const named = ids.length > 3 ? `${ids.length} projects` : new Intl.ListFormat("en").format(ids);
  const inProjects = ids.length > 0 && `the events of ${ids.includes("*") ? "every project" : named}`;
  return [organizationRole && "organization events", inProjects].filter(Boolean).join(" and ");
}
