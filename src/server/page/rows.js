// Lists whose rows come and go without disturbing the mouse or the keyboard.
//
// A row that stays keeps its element, since a click is lost if its button is replaced between press and release.
// Tab stops in only one row of a list, and the arrow keys move between rows.

const listButtons = (row) => [...(row?.querySelectorAll("button") ?? [])];

/** The button of `row` that is as far from its end as `button` is from the end of the row `from`. */
function findTwin(button, from, row) {
  const buttons = listButtons(from);
  return listButtons(row).at(buttons.indexOf(button) - buttons.length) ?? listButtons(row)[0];
}

/**
 * Gives a function that shows values as the rows of `list`. `create` builds the row for a new key, and `refresh`
 * brings a row up to date. When the focused row goes, focus stays in its place, or else moves to `fallback`.
 */
export function manageRows(list, { getKey, create, refresh, fallback }) {
  let rows = new Map();
  let tabStop;
  const findRow = (element) => [...list.children].find((row) => row.contains(element));

  function setTabStop(row) {
    tabStop = row;
    for (const button of listButtons(list)) button.tabIndex = row.contains(button) ? 0 : -1;
  }

  list.addEventListener("focusin", ({ target }) => target !== list && setTabStop(findRow(target)));
  list.addEventListener("keydown", (event) => {
    const row = findRow(event.target);
    const targets = {
      ArrowDown: row?.nextElementSibling,
      ArrowUp: row?.previousElementSibling,
      Home: list.firstElementChild,
      End: list.lastElementChild,
    };
    if (!row || !targets[event.key]) return;
    event.preventDefault();
    findTwin(event.target, row, targets[event.key]).focus();
  });

  return (values) => {
    const focused = document.activeElement;
    const focusedRow = findRow(focused);
    const focusedAt = [...list.children].indexOf(focusedRow);
    const earlier = rows;
    rows = new Map();
    for (const value of values) {
      const row = earlier.get(getKey(value)) ?? create(value);
      if (!earlier.has(getKey(value))) row.classList.toggle("new", earlier.size > 0);
      refresh?.(row, value);
      rows.set(getKey(value), row);
    }
    for (const [key, row] of earlier) if (!rows.has(key)) row.remove();
    const ordered = [...rows.values()];
    ordered.forEach((row, at) => list.children[at] !== row && list.insertBefore(row, list.children[at]));

    setTabStop(tabStop?.isConnected ? tabStop : ordered[0]);
    if (!focusedRow || document.activeElement === focused) return;
    const heir = ordered[focusedAt] ?? ordered.at(-1);
    (focused.isConnected ? focused : (findTwin(focused, focusedRow, heir) ?? fallback)).focus();
  };
}
