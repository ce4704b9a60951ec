export const STYLESHEET = `
:root { color-scheme: only light; --ink: #1d2530; --soft: #56606c; --line: #dde2e7; --accent: #005a8f }
* { box-sizing: border-box }
body { max-width: 62rem; margin: 0 auto; padding: 2.5rem 1.5rem 4rem; color: var(--ink); background: white;
  font: 16px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: anywhere }
h1, h2, h3, h4, h5, p, figure, pre, dl, dd { margin: 0 }
h1 { font-size: 2rem; line-height: 1.2; letter-spacing: -0.02em }
h2 { font-size: 1.4rem; padding-top: 1rem; border-top: 2px solid var(--ink) }
h3 { font-size: 1rem }
h4, h5 { font-size: 0.875rem }
a { color: var(--accent) }
header { display: grid; gap: 0.6rem }
nav { display: flex; flex-wrap: wrap; gap: 0.3rem 1.2rem; font-size: 0.875rem }
.warning { padding: 0.5rem 0.9rem; background: #fff4d9; border-left: 4px solid #e69f00 }
.note, h5, dt, small { color: var(--soft) }
.note { font-size: 0.875rem }
section { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 1.4rem 2.5rem; margin-top: 2.4rem }
section > * { grid-column: 1 / -1; min-width: 0 }
section > .half { grid-column: auto; grid-row: span 3 }
figure.half { display: grid; grid-template: subgrid / minmax(0, 1fr); row-gap: 0 }
section > h2 { margin-bottom: -0.6rem }
section > details + details { margin-top: -0.7rem }
.findings { margin: 0; padding-left: 1.2rem; font-size: 1.06rem }
.findings li + li { margin-top: 0.5rem }
figure { position: relative }
figure svg { display: block; max-width: 100%; height: auto; margin: 0.4rem 0 }
figure button { position: absolute; top: 0; right: 0; padding: 0.15rem 0.5rem; font: inherit; font-size: 0.8rem;
  color: var(--accent); background: none; border: 1px solid var(--line); border-radius: 4px; cursor: pointer }
figure h3 { padding-right: 5.5rem; margin-bottom: 0.15rem }
summary { color: var(--accent); font-size: 0.875rem; cursor: pointer }
.scroll { overflow-x: auto; margin-top: 0.3rem;
  background: linear-gradient(white, white) right / 1.5rem 100% no-repeat local,
    linear-gradient(to left, #1d253030, transparent) right / 0.8rem 100% no-repeat }
details .scroll { max-height: 28rem }
table { width: 100%; border-collapse: collapse; font-size: 0.875rem; font-variant-numeric: tabular-nums;
  overflow-wrap: break-word }
th, td { padding: 0.3rem 0.5rem; text-align: right; vertical-align: top; border-bottom: 1px solid var(--line) }
th { color: var(--soft); font-weight: 600; vertical-align: bottom; border-color: var(--soft) }
td { white-space: nowrap }
.words { text-align: left; white-space: normal }
tr > :first-child { padding-left: 0 }
tr > :last-child { padding-right: 0 }
small { display: block; font-size: 0.75rem }
.user { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 0.4rem 1.5rem; padding: 0.8rem 1rem;
  font-size: 0.82rem; border: 1px solid var(--line); border-radius: 6px }
.note + .user { margin-top: 0.6rem }
.user h4 { grid-column: 1 / -1 }
.user ol { margin: 0; padding-left: 1.6rem }
mark { color: #00573f; background: #dcf3ea; font-weight: 600 }
pre { padding: 0.8rem 1rem; background: #f3f5f7; border-radius: 6px; white-space: pre-wrap }
code { font: 0.85rem ui-monospace, Menlo, Consolas, monospace }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.3rem 1.2rem; font-size: 0.875rem }
@media screen and (max-width: 44rem) {
  body { padding: 1.5rem 1rem 3rem }
  h1 { font-size: 1.6rem }
  section, .user { grid-template-columns: minmax(0, 1fr) }
  .findings { font-size: 1rem }
  .wide > .drawing { overflow-x: auto }
  .wide svg[width="680"] { max-width: 34rem }
  table { font-size: 0.8rem }
  summary { padding: 0.3rem 0 }
}
@page { margin: 16mm }
@media print {
  html { font-size: 12px }
  body { max-width: none; padding: 0; font-size: 1rem; print-color-adjust: exact }
  nav, button, details:not([open]) { display: none }
  figure, tr, .panel, .user, dl { break-inside: avoid }
  h2, h3, h2 + p, summary { break-after: avoid }
  .scroll, details .scroll { overflow: visible; max-height: none; background: none }
  .words { min-width: 6rem; overflow-wrap: anywhere }
  section > .half { display: block; grid-row: auto }
  figure svg { zoom: 0.78 }
}
`;
