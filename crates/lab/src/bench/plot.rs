//! Draws a figure as SVG: panels of lines or bars side by side, on logarithmic axes.

use std::ops::Range;

use svg::node::element::{Circle, Polyline, Rectangle, Text};
use svg::{Document, Node};

use super::table::{marked, number};

const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 480.0;
/// Where the panels' y axes end and start.
const TOP: f64 = 116.0;
const BOTTOM: f64 = HEIGHT - 56.0;
/// The room for a y axis's labels and title.
const GUTTER: f64 = 68.0;
/// Okabe and Ito's, which the colour-blind can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000"];

pub(super) struct Figure {
    pub(super) caption: [String; 2],
    pub(super) x_title: &'static str,
    pub(super) ticks: Vec<String>,
    /// The first one's series make the legend.
    pub(super) panels: Vec<Panel>,
    pub(super) bars: bool,
}

pub(super) struct Panel {
    pub(super) title: String,
    /// Panels with the same title here share their range.
    pub(super) y_title: &'static str,
    pub(super) series: Vec<Series>,
}

pub(super) struct Series {
    pub(super) name: String,
    pub(super) colour: usize,
    /// One for each tick.
    pub(super) marks: Vec<Option<Mark>>,
}

/// A value, and whether it is extrapolated.
pub(super) type Mark = (f64, bool);

impl Figure {
    pub(super) fn draw(&self) -> String {
        let mut page = Document::new()
            .set("viewBox", (0, 0, WIDTH, HEIGHT))
            .set("width", WIDTH)
            .set("height", HEIGHT)
            .set("font-family", "sans-serif")
            .add(rectangle(0.0..WIDTH, 0.0..HEIGHT, "white"));
        let [what, machine] = &self.caption;
        let mut marks = self.panels.iter().flat_map(Panel::marks);
        let key = match (marks.any(|(_, extrapolated)| extrapolated), self.bars) {
            (false, _) => "",
            (true, true) => "; ~ is extrapolated",
            (true, false) => "; hollow marks are extrapolated",
        };
        page.append(text(what, (20.0, 30.0), 18, "start"));
        page.append(text(&format!("{machine}{key}"), (20.0, 53.0), 13, "start"));
        let mut x = 20.0;
        for series in self.panels.iter().take(1).flat_map(|panel| &panel.series) {
            page.append(rectangle(x..x + 13.0, 69.0..82.0, series.colour()));
            page.append(text(&series.name, (x + 19.0, 80.0), 13, "start"));
            x += 42.0 + 7.0 * series.name.len() as f64;
        }
        let width = (WIDTH - 16.0) / self.panels.len() as f64;
        for (position, panel) in self.panels.iter().enumerate() {
            let left = width * position as f64;
            let (x, y) = (left + GUTTER..left + width, self.range(panel.y_title));
            let axes = Axes { x, ticks: self.ticks.len(), y };
            self.draw_axes(&mut page, panel, &axes);
            for (position, series) in panel.series.iter().enumerate() {
                match self.bars {
                    true => series.draw_bars(&mut page, &axes, position, panel.series.len()),
                    false => series.draw_line(&mut page, &axes),
                }
            }
        }
        page.to_string()
    }

    fn draw_axes(&self, page: &mut Document, panel: &Panel, axes: &Axes) {
        let Range { start: left, end: right } = axes.x;
        for step in steps(&axes.y) {
            let (y, mut label) = (axes.y(step), number(step));
            if label.contains('.') {
                label = label.trim_end_matches('0').trim_end_matches('.').into();
            }
            page.append(line([(left, y), (right, y)], "#dddddd"));
            page.append(text(&label, (left - 6.0, y + 4.0), 12, "end"));
        }
        page.append(line([(left, TOP), (left, BOTTOM), (right, BOTTOM)], "black"));
        for (tick, label) in self.ticks.iter().enumerate() {
            page.append(text(label, (axes.x(tick as f64), BOTTOM + 19.0), 12, "middle"));
        }
        let middle = left.midpoint(right);
        page.append(text(&panel.title, (middle, TOP - 9.0), 14, "middle"));
        page.append(text(self.x_title, (middle, BOTTOM + 42.0), 13, "middle"));
        let upright = (-TOP.midpoint(BOTTOM), left - GUTTER + 24.0);
        page.append(text(panel.y_title, upright, 13, "middle").set("transform", "rotate(-90)"));
    }

    /// Round bounds with some room, for the panels that have this title on their y axis.
    fn range(&self, y_title: &str) -> Range<f64> {
        let panels = self.panels.iter().filter(|panel| panel.y_title == y_title);
        let values = panels.flat_map(Panel::marks).map(|(y, _)| y).filter(|y| y.is_normal());
        let least = values.clone().reduce(f64::min).unwrap_or(1.0);
        let most = values.reduce(f64::max).unwrap_or(1.0);
        let room = if self.bars { 1.5 } else { 1.0 };
        let start = round_numbers().rfind(|step| *step < least / room).unwrap_or(least);
        start..round_numbers().find(|step| *step >= most * room).unwrap_or(most)
    }
}

impl Panel {
    fn marks(&self) -> impl Iterator<Item = Mark> + Clone {
        self.series.iter().flat_map(|series| series.marks.iter().flatten().copied())
    }
}

impl Series {
    fn colour(&self) -> &'static str {
        COLOURS[self.colour % COLOURS.len()]
    }

    /// Each mark, and the number of its tick.
    fn placed(&self) -> impl Iterator<Item = (f64, Mark)> {
        self.marks.iter().enumerate().filter_map(|(tick, mark)| Some((tick as f64, (*mark)?)))
    }

    /// As the bar at `position`, of `count` at each tick.
    fn draw_bars(&self, page: &mut Document, axes: &Axes, position: usize, count: usize) {
        let width = 0.92 / count as f64;
        for (tick, (value, extrapolated)) in self.placed() {
            let left = tick - 0.46 + width * position as f64;
            let (x, top) = (axes.x(left)..axes.x(left + width) - 2.0, axes.y(value));
            let above = (x.start.midpoint(x.end), top - 4.0);
            page.append(rectangle(x, top..BOTTOM, self.colour()));
            page.append(text(&marked(value, extrapolated), above, 10, "middle"));
        }
    }

    fn draw_line(&self, page: &mut Document, axes: &Axes) {
        let points = || self.placed().map(|(tick, (value, _))| (axes.x(tick), axes.y(value)));
        page.append(line(points(), self.colour()).set("stroke-width", 2));
        for ((x, y), (_, (_, extrapolated))) in points().zip(self.placed()) {
            let fill = if extrapolated { "white" } else { self.colour() };
            let dot = Circle::new().set("cx", x).set("cy", y).set("r", 4).set("fill", fill);
            page.append(dot.set("stroke", self.colour()).set("stroke-width", 2));
        }
    }
}

/// Takes a panel's ticks and values to whole pixels.
struct Axes {
    /// In pixels.
    x: Range<f64>,
    ticks: usize,
    /// In values.
    y: Range<f64>,
}

impl Axes {
    fn x(&self, tick: f64) -> f64 {
        (self.x.start + (self.x.end - self.x.start) * (tick + 0.5) / self.ticks as f64).round()
    }

    fn y(&self, value: f64) -> f64 {
        let height = (value / self.y.start).log(self.y.end / self.y.start).clamp(0.0, 1.0);
        (BOTTOM - (BOTTOM - TOP) * height).round()
    }
}

/// 1, 2 and 5 times each power of ten.
fn round_numbers() -> impl DoubleEndedIterator<Item = f64> {
    (-9..12).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
}

/// Where the y axis is labelled: on a long one, at the powers of ten only.
fn steps(range: &Range<f64>) -> Vec<f64> {
    if range.end / range.start < 2.1 {
        let fifth = (range.end - range.start) / 5.0;
        return (0..=5).map(|step| range.start + fifth * f64::from(step)).collect();
    }
    let every = if range.end / range.start > 2000.0 { 3 } else { 1 };
    round_numbers().step_by(every).filter(|y| (range.start..=range.end).contains(y)).collect()
}

fn text(content: &str, (x, y): (f64, f64), size: u32, anchor: &str) -> Text {
    Text::new(content).set("x", x).set("y", y).set("font-size", size).set("text-anchor", anchor)
}

fn line(points: impl IntoIterator<Item = (f64, f64)>, colour: &str) -> Polyline {
    let points: Vec<_> = points.into_iter().map(|(x, y)| format!("{x},{y}")).collect();
    Polyline::new().set("points", points.join(" ")).set("stroke", colour).set("fill", "none")
}

fn rectangle(x: Range<f64>, y: Range<f64>, colour: &str) -> Rectangle {
    let corner = Rectangle::new().set("x", x.start).set("y", y.start);
    corner.set("width", x.end - x.start).set("height", y.end - y.start).set("fill", colour)
}
