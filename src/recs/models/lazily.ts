/** A value made on first use. Scorers must be cheap to make, and most never need their transposes. */
export function lazily<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= make());
}
