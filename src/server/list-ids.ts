// A list's id says which route and which model made it. So any instance can count a play that cites the list,
// with nothing stored, and even after that model has been replaced.
import { randomUUID } from "node:crypto";

const LIST_ROUTES = ["recommendations", "similar", "radio", "mixes", "artists"] as const;
const LIST_ID = new RegExp(`^(${LIST_ROUTES.join("|")})\\.(\\w{1,12})\\.[\\da-f-]{36}$`);

export interface ListOrigin {
  route: (typeof LIST_ROUTES)[number];
  version: string;
}

export const createListId = ({ route, version }: ListOrigin): string => `${route}.${version}.${randomUUID()}`;

/** Undefined for a text that is not a list's id. */
export function parseListId(id: string): ListOrigin | undefined {
  const [, route, version] = LIST_ID.exec(id) ?? [];
  return route ? { route: route as ListOrigin["route"], version } : undefined;
}
