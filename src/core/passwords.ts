/** An address without its password, whether that follows the user's name or is a parameter. Other text is unchanged. */
export function hidePassword(address: string): string {
  const start = address.indexOf("://") + 3;
  if (start < 3) return address;
  const rest = address
    .slice(start)
    .replace(/&(ssl)?password=.*?(?=&\w+=|$)/gis, "")
    .replace(/\?(?:ssl)?password=.*?(&(?=\w+=)|$)/is, (_, next: string) => next && "?")
    // Up to the last @, since a password that was not escaped may hold any character.
    .replace(/^([^:/?[]*):.*@/s, "$1@");
  return address.slice(0, start) + rest;
}

/** A message without the password of any address in it. */
export const hidePasswordsIn = (message: string): string => message.replace(/:\/\/\S+/g, hidePassword);
