import { escapeControls } from '../../../shared/runtime/user-error.js';

/** Rows of cells as aligned lines. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const widths = (rows[0] ?? []).map((_, column) => widthOf(column));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** Lines for standard output, with nothing in them that a terminal would act on. */
export function asText(lines: readonly string[]): string {
  return `${lines.map(escapeControls).join('\n')}\n`;
}
