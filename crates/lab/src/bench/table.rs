//! An experiment's findings as text: a Markdown table whose columns line up.

use oblige_tables::{counted, grouped};

use super::record::{Layout, Measurement, Point, Record, Timing};
use super::{Experiment, Method};

const TOO_LARGE: &str = "too large";

/// A heading, and a cell for each row. A cell is `None` where nothing was measured.
type Column = (String, Vec<Option<String>>);

fn column<Row>(
    heading: impl ToString,
    rows: &[Row],
    cell: impl Fn(&Row) -> Option<String>,
) -> Column {
    (heading.to_string(), rows.iter().map(cell).collect())
}

impl Record {
    pub fn table(&self) -> String {
        let [what, machine] = self.caption();
        let mut text = format!("{what}\n{machine}\n");
        let mut columns = match (self.experiment, self.points.first()) {
            (Experiment::Methods, Some(point)) => {
                text += &format!("{}\n", point.describe());
                by_method(point)
            }
            _ => self.by_point(),
        };
        columns.retain(|(_, cells)| cells.iter().any(Option::is_some));
        let table = lay_out(&columns);
        text += &format!("\n{table}\nTimes are in seconds.");
        if table.contains('~') {
            text += " ~ is extrapolated from part of the work.";
        }
        if table.contains(TOO_LARGE) {
            text += " What is too large does not fit in memory.";
        }
        text + "\n"
    }

    fn by_point(&self) -> Vec<Column> {
        let points = &self.points[..];
        let mut columns = match self.experiment {
            Experiment::OmSize => vec![column("OM", points, |point| Some(point.om.to_string()))],
            Experiment::Parties => {
                vec![column("parties", points, |point| Some(point.parties.to_string()))]
            }
            _ => vec![
                column("vertices", points, |point| Some(size(point.vertices))),
                column("edges", points, |point| Some(size(point.rows))),
            ],
        };
        let time = |method| column(method, points, |point| point.of(method)?.cell(0));
        columns.extend(self.methods().map(time));
        columns.extend(Method::ENGINES.map(|method| {
            column(format!("sort ÷ {method}"), points, |point| {
                point.speed_up(method).map(|(ratio, extrapolated)| marked(ratio, extrapolated))
            })
        }));
        let of_grid = |heading, cell: fn(Layout) -> String| {
            column(heading, points, |point| point.om_layout().map(cell))
        };
        columns.extend([
            of_grid("b", |layout| grouped(layout.b as u64)),
            of_grid("k", |layout| grouped(layout.k as u64)),
            of_grid("l", |layout| grouped(layout.l as u64)),
            of_grid("filled", filled),
            column("route filled", points, |point| point.layout(Method::Route).map(filled)),
            column("auto", points, |point| Some(point.auto?.engine.to_string())),
            column("auto ÷ best", points, |point| Some(format!("{:.2}", point.auto?.over_best))),
        ]);
        columns
    }
}

/// The paper's Table II.
fn by_method(point: &Point) -> Vec<Column> {
    let rows = &point.methods[..];
    let mut columns = vec![column("method", rows, |row| Some(row.method.to_string()))];
    for (number, name) in ["pagerank", "bfs", "wcc"].into_iter().enumerate() {
        columns.push(column(name, rows, |row| row.cell(number)));
    }
    let over_grid = |row: &Measurement| {
        let grid = &point.of(Method::Grid)?.algorithms;
        let ratios = row.algorithms.iter().zip(grid).map(|(own, grid)| own.seconds / grid.seconds);
        let mean = ratios.reduce(|a, b| a * b)?.powf((grid.len() as f64).recip());
        Some(marked(mean, row.algorithms.iter().chain(grid).any(|timing| timing.extrapolated)))
    };
    let in_the_paper = |row: &Measurement| match row.method {
        Method::Grid => Some("1"),
        Method::Stream | Method::Route => None,
        Method::SortScan => Some("186"),
        Method::SortScanNoOm => Some("584"),
        Method::Oram => Some("6,909"),
        Method::Plain => Some("0.086"),
    };
    columns.extend([
        column("÷ grid, geometric mean", rows, over_grid),
        column("in the paper", rows, |row| in_the_paper(row).map(Into::into)),
        column("filled", rows, |row| row.layout.map(filled)),
        column("set-up", rows, |row| row.set_up_seconds.map(number)),
    ]);
    columns
}

impl Point {
    pub(super) fn describe(&self) -> String {
        let parties = counted(self.parties as u64, "party", "parties");
        format!(
            "{} vertices, {} edges, {parties}, OM {}",
            size(self.vertices),
            size(self.rows),
            self.om
        )
    }
}

impl Measurement {
    pub(super) fn describe(&self) -> String {
        let time = |timing: &Timing| {
            format!("{} {} s", timing.algorithm, marked(timing.seconds, timing.extrapolated))
        };
        let times: Vec<_> = self.algorithms.iter().map(time).collect();
        match &self.too_large {
            Some(reason) => format!("{} is {TOO_LARGE}: {reason}", self.method),
            None => format!("{}: {}", self.method, times.join(", ")),
        }
    }

    fn cell(&self, algorithm: usize) -> Option<String> {
        let time = self.algorithms.get(algorithm).map(|t| marked(t.seconds, t.extrapolated));
        time.or(self.too_large.as_ref().map(|_| TOO_LARGE.into()))
    }
}

/// Three digits, or all of the whole part.
pub(super) fn number(value: f64) -> String {
    match value {
        99.95.. => grouped(value.round() as u64),
        _ => format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 9.0) as usize),
    }
}

pub(super) fn marked(value: f64, extrapolated: bool) -> String {
    format!("{}{}", if extrapolated { "~" } else { "" }, number(value))
}

/// A count of vertices or edges.
pub(super) fn size(count: usize) -> String {
    match count {
        64.. if count.is_power_of_two() => format!("2^{}", count.ilog2()),
        _ => grouped(count as u64),
    }
}

fn filled(layout: Layout) -> String {
    format!("{:.1}%", 100.0 * layout.filled)
}

fn lay_out(columns: &[Column]) -> String {
    let mut lines = vec![String::from("|"); columns.first().map_or(0, |(_, all)| all.len()) + 2];
    for (heading, cells) in columns {
        let cells = cells.iter().map(|cell| cell.as_deref().unwrap_or(""));
        let width = cells.clone().chain([&heading[..]]).map(|cell| cell.chars().count()).max();
        let width = width.unwrap_or(0).max(3);
        let rule = "-".repeat(width - 1) + ":";
        for (line, cell) in lines.iter_mut().zip([&heading[..], &rule].into_iter().chain(cells)) {
            *line += &format!(" {cell:>width$} |");
        }
    }
    lines.join("\n") + "\n"
}

#[cfg(test)]
mod tests {
    use oblige_protocol::job::{EngineName, Om};

    use super::*;

    fn point(auto: EngineName, times: &[(Method, [f64; 3])]) -> Point {
        let layout = Some(Layout { b: 1, k: 1, l: 1, slots: 1, filled: 1.0, auto });
        let measurement = |&(method, seconds): &(Method, [f64; 3])| {
            let timing = |seconds| Timing { algorithm: "", seconds, extrapolated: seconds > 99.0 };
            Measurement {
                algorithms: seconds.map(timing).into(),
                layout,
                ..Measurement::new(method)
            }
        };
        let methods = times.iter().map(measurement).collect();
        Point { vertices: 1, rows: 1, edges: None, parties: 1, om: Om::None, methods, auto: None }
    }

    #[test]
    fn the_papers_times_give_the_papers_ratios() {
        let point = point(
            EngineName::Grid,
            &[
                (Method::Grid, [3.322, 3.250, 4.670]),
                (Method::SortScan, [612.0, 754.0, 710.0]),
                (Method::SortScanNoOm, [1829.0, 2735.0, 2003.0]),
                (Method::Oram, [21006.0, 24994.0, 31677.0]),
                (Method::Plain, [1.024, 0.070, 0.451]),
            ],
        );
        let means: Vec<_> = by_method(&point).remove(4).1.into_iter().flatten().collect();
        assert_eq!(means, ["1.00", "~187", "~584", "~6,909", "0.0862"]);
        assert_eq!(point.speed_up(Method::Grid), Some((612.0 / 3.322, true)));
    }

    #[test]
    fn auto_is_judged_by_the_engine_that_it_picks() {
        let times = [(Method::Grid, [3.0; 3]), (Method::Stream, [2.0; 3])];
        let over_best = |auto| point(auto, &times).judge_auto().unwrap().over_best;
        assert_eq!([EngineName::Grid, EngineName::Stream].map(over_best), [1.5, 1.0]);
    }
}
