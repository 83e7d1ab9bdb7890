import { useEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import { formatCount } from '../../format';

export interface Point {
  version: number;
  packages: number;
  errata: number;
}

// A canvas knows nothing of the theme, so these read well on both backgrounds.
const [PACKAGES, ERRATA, TEXT, GRID] = ['#2f9e8f', '#d9822b', '#7d8791', '#7d879133'];
const HEIGHT = 170;
const WHOLE_STEPS = Array.from({ length: 7 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

/** While the pointer is elsewhere, the legend has the newest version's figures. */
const legendValue: uPlot.Series.Value = (chart, value, series) =>
  formatCount(value ?? chart.data[series]?.[chart.data[0].length - 1] ?? 0);

function optionsFor(width: number): uPlot.Options {
  const axis = { stroke: TEXT, incrs: WHOLE_STEPS, grid: { stroke: GRID, width: 1 }, ticks: { show: false } };
  const line = (label: string, stroke: string): uPlot.Series => ({
    label,
    stroke,
    width: 2,
    value: legendValue,
    paths: uPlot.paths.stepped?.({ align: 1 }),
  });
  return {
    width,
    height: HEIGHT,
    scales: { x: { time: false }, y: { range: (_, _least, most) => [0, Math.max(1, most * 1.1)] } },
    axes: [
      { ...axis, size: 30 },
      { ...axis, size: 60 },
    ],
    series: [
      { label: 'Version', value: legendValue },
      { ...line('Packages', PACKAGES), fill: `${PACKAGES}1f` },
      line('Errata', ERRATA),
    ],
    cursor: { drag: { x: false }, y: false },
  };
}

/** `points` are oldest first. The table below it has the same figures. */
export function VersionsChart({ points }: { points: readonly Point[] }) {
  const holder = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const element = holder.current;
    if (!element) return undefined;
    const column = (name: keyof Point): number[] => points.map((point) => point[name]);
    const chart = new uPlot(
      optionsFor(element.clientWidth),
      [column('version'), column('packages'), column('errata')],
      element,
    );
    const observer = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    return () => {
      observer.disconnect();
      chart.destroy();
    };
  }, [points]);
  const [first, last] = [points[0], points.at(-1)].map(
    (point) => `${formatCount(point?.packages ?? 0)} in version ${point?.version}`,
  );
  return (
    <div class="card padded">
      <div ref={holder} class="chart" role="img" aria-label={`Packages: from ${first} to ${last}`} />
    </div>
  );
}
