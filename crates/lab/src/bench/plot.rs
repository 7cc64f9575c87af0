//! Draws a figure as SVG: panels of lines or bars side by side, on logarithmic axes.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::table::{marked, number};

const SIZE: (u32, u32) = (1000, 480);
const FONT: &str = "sans-serif";
/// Okabe and Ito's, which the colour-blind can tell apart.
const COLOURS: [u32; 7] = [0x0072b2, 0xe69f00, 0x009e73, 0xd55e00, 0xcc79a7, 0x56b4e9, 0x000000];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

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
        let mut svg = String::new();
        let page = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        self.draw_page(page).expect("a string takes any drawing");
        svg
    }

    fn draw_page(&self, page: Area) -> Drawn {
        let [what, machine] = &self.caption;
        let mut marks = self.panels.iter().flat_map(Panel::marks);
        let key = match (marks.any(|(_, extrapolated)| extrapolated), self.bars) {
            (false, _) => "",
            (true, true) => "; ~ is extrapolated",
            (true, false) => "; hollow marks are extrapolated",
        };
        page.fill(&WHITE)?;
        page.draw_text(what, &(FONT, 22).into(), (20, 16))?;
        page.draw_text(&format!("{machine}{key}"), &(FONT, 16).into(), (20, 43))?;
        let mut x = 20;
        for series in self.panels.iter().take(1).flat_map(|panel| &panel.series) {
            page.draw(&Rectangle::new([(x, 69), (x + 13, 82)], series.colour().filled()))?;
            page.draw_text(&series.name, &(FONT, 16).into(), (x + 19, 70))?;
            x += 42 + 7 * series.name.len() as i32;
        }
        let areas = page.margin(88, 6, 6, 16).split_evenly((1, self.panels.len()));
        self.panels
            .iter()
            .zip(&areas)
            .try_for_each(|(panel, area)| self.draw_panel(panel, area))?;
        Ok(page.present()?)
    }

    /// The ticks lie at 0, 1, 2 and so on.
    fn draw_panel(&self, panel: &Panel, area: &Area) -> Drawn {
        let (x, y) = (-0.5..self.ticks.len() as f64 - 0.5, self.range(panel.y_title));
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.title, (FONT, 17))
            .x_label_area_size(48)
            .y_label_area_size(68)
            .build_cartesian_2d(x, y.clone().log_scale())?;
        let tick = |x: &f64| self.ticks.get(*x as usize).filter(|_| x.fract() == 0.0).cloned();
        chart
            .configure_mesh()
            .disable_x_mesh()
            .x_labels(self.ticks.len() + 1)
            .x_label_formatter(&|x| tick(x).unwrap_or_default())
            .y_label_formatter(&|y| number(*y))
            .label_style((FONT, 15))
            .x_desc(self.x_title)
            .y_desc(panel.y_title)
            .draw()?;
        let width = 0.92 / panel.series.len() as f64;
        let above = TextStyle::from((FONT, 12)).pos(Pos::new(HPos::Center, VPos::Bottom));
        for (position, series) in panel.series.iter().enumerate() {
            let (colour, plot) = (series.colour(), chart.plotting_area());
            if !self.bars {
                let line = Vec::from_iter(series.placed().map(|(x, (value, _))| (x, value)));
                plot.draw(&PathElement::new(line, colour.stroke_width(2)))?;
            }
            for (x, (value, extrapolated)) in series.placed() {
                if self.bars {
                    let left = x - 0.46 + width * position as f64;
                    let corners = [(left, y.start), (left + 0.95 * width, value)];
                    plot.draw(&Rectangle::new(corners, colour.filled()))?;
                    let label = marked(value, extrapolated);
                    plot.draw(&Text::new(label, (left + width / 2.0, value), &above))?;
                } else {
                    let fill = if extrapolated { WHITE } else { colour };
                    plot.draw(&Circle::new((x, value), 5, colour.filled()))?;
                    plot.draw(&Circle::new((x, value), 3, fill.filled()))?;
                }
            }
        }
        Ok(())
    }

    /// Powers of ten with some room, for the panels that have this title on their y axis.
    fn range(&self, y_title: &str) -> Range<f64> {
        let panels = self.panels.iter().filter(|panel| panel.y_title == y_title);
        let powers = panels.flat_map(Panel::marks).map(|(y, _)| y.log10());
        let least = powers.clone().reduce(f64::min).unwrap_or(0.0);
        let most = powers.reduce(f64::max).unwrap_or(0.0);
        0.99 * 10f64.powf((least - 0.05).floor())..1.01 * 10f64.powf((most + 0.05).ceil())
    }
}

impl Panel {
    fn marks(&self) -> impl Iterator<Item = Mark> + Clone {
        self.series.iter().flat_map(Series::placed).map(|(_, mark)| mark)
    }
}

impl Series {
    fn colour(&self) -> RGBColor {
        let [_, red, green, blue] = COLOURS[self.colour % COLOURS.len()].to_be_bytes();
        RGBColor(red, green, blue)
    }

    /// Each mark that a logarithmic axis has a place for, and the number of its tick.
    fn placed(&self) -> impl Iterator<Item = (f64, Mark)> + Clone {
        let marks = self.marks.iter().enumerate();
        marks.filter_map(|(tick, mark)| Some((tick as f64, mark.filter(|(y, _)| y.is_normal())?)))
    }
}
