//! What each experiment's plot shows.

use oblige_protocol::job::Om;

use super::plot::{Figure, Mark, Panel, Series};
use super::record::{Point, Record};
use super::table::size;
use super::{Experiment, Method};

impl Record {
    pub fn svg(&self) -> String {
        let (x_title, ticks, panels) = match self.experiment {
            Experiment::Methods => self.bars(),
            Experiment::Scale => self.speed_ups(),
            Experiment::OmSize => self.by_om(),
            Experiment::Parties => self.by_parties(),
        };
        let bars = self.experiment == Experiment::Methods;
        Figure { caption: self.caption(), x_title, ticks, panels, bars }.draw()
    }

    fn bars(&self) -> Content {
        let methods = || self.points.iter().flat_map(|point| &point.methods);
        let series = |(number, name): (usize, &str)| {
            let marks = methods().map(|measurement| {
                measurement.algorithms.get(number).map(|time| (time.seconds, time.extrapolated))
            });
            Series { name: name.into(), colour: number, marks: marks.collect() }
        };
        let series = ["pagerank", "bfs", "wcc"].into_iter().enumerate().map(series).collect();
        let ticks = methods().map(|measurement| measurement.method.to_string()).collect();
        ("", ticks, vec![Panel { title: String::new(), y_title: "seconds", series }])
    }

    /// The paper's figure, for each engine. Without a baseline it shows the times themselves.
    fn speed_ups(&self) -> Content {
        let mut edges: Vec<_> = self.points.iter().map(|point| point.rows).collect();
        edges.sort_unstable();
        edges.dedup();
        let compared = |method: &Method| {
            Method::ENGINES.contains(method)
                && self.points.iter().any(|point| point.speed_up(*method).is_some())
        };
        let compares = self.methods().any(|method| compared(&method));
        let panel = |method: Method| {
            let series = |(colour, line): (usize, &[Point])| {
                let mark = |rows: &usize| {
                    let point = line.iter().find(|point| point.rows == *rows)?;
                    if compares { point.speed_up(method) } else { seconds(point, method) }
                };
                let name = format!("{} vertices", size(line[0].vertices));
                Series { name, colour, marks: edges.iter().map(mark).collect() }
            };
            let lines = self.points.chunk_by(|a, b| a.vertices == b.vertices);
            let y_title = if compares { "times faster than sort-scan" } else { "seconds" };
            let series = lines.enumerate().map(series).collect();
            Panel { title: method.to_string(), y_title, series }
        };
        let panels = self.methods().filter(|method| !compares || compared(method)).map(panel);
        ("edges", edges.iter().map(|rows| size(*rows)).collect(), panels.collect())
    }

    fn by_om(&self) -> Content {
        let sized: Vec<_> = self.points.iter().filter(|point| point.om != Om::None).collect();
        let points = if sized.is_empty() { self.points.iter().collect() } else { sized };
        // What does not follow the OM was timed once, and is a level line.
        let mark = |point: &Point, method: Method| match method.follows_om() {
            true => seconds(point, method),
            false => seconds(self.points.last()?, method),
        };
        let ticks = points.iter().map(|point| point.om.to_string()).collect();
        ("OM a core", ticks, vec![self.lines("seconds", &points, &mark)])
    }

    fn by_parties(&self) -> Content {
        let points: Vec<_> = self.points.iter().collect();
        let filled = |point: &Point, method| Some((100.0 * point.layout(method)?.filled, false));
        let mut filled = self.lines("% of slots filled", &points, &filled);
        if self.methods().take(2).eq([Method::Grid, Method::Stream]) {
            filled.series.remove(1);
            filled.title = "stream has the slots of grid".into();
        }
        let ticks = points.iter().map(|point| point.parties.to_string()).collect();
        ("parties", ticks, vec![self.lines("seconds", &points, &seconds), filled])
    }

    /// A line for each method.
    fn lines(
        &self,
        y_title: &'static str,
        points: &[&Point],
        mark: &dyn Fn(&Point, Method) -> Option<Mark>,
    ) -> Panel {
        let series = |method: Method| Series {
            name: method.to_string(),
            colour: method as usize,
            marks: points.iter().map(|point| mark(point, method)).collect(),
        };
        Panel { title: String::new(), y_title, series: self.methods().map(series).collect() }
    }
}

/// The title of the x axis, its ticks, and the panels.
type Content = (&'static str, Vec<String>, Vec<Panel>);

fn seconds(point: &Point, method: Method) -> Option<Mark> {
    point.pagerank(method).map(|timing| (timing.seconds, timing.extrapolated))
}
