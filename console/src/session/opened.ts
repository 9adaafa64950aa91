// What trail open has loaded so far. The secret from its link gives that, and a token for each organization.

export interface OpenedOrganization {
  name: string;
  events: number;
  /** The times of its first and last event. */
  first?: string;
  last?: string;
  token: string;
}

export interface OpenedState {
  loading: boolean;
  /** Negative where it is not known. */
  percent: number;
  rejected: number;
  /** How many sources could not be read to their end. */
  faults: number;
  /** The one with most events comes first. */
  organizations: OpenedOrganization[];
}

export async function fetchOpened(secret: string, signal?: AbortSignal): Promise<OpenedState> {
  const response = await fetch("/open/state", { headers: { Authorization: `Bearer ${secret}` }, signal });
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as OpenedState;
}
