//! Places the boxes and arrows of a flow graph, with the `layout-rs` crate.

use std::ops::Range;

use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::{Point, Position};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use serde::Serialize;

/// Layout takes more than quadratic time, so a long graph is drawn in parts, one below the other.
const MOST_NODES_IN_PART: usize = 60;
const MOST_EDGES_IN_PART: usize = 150;
const GAP: Point = Point { x: 44.0, y: 30.0 };

/// A box to place. The first is the entry, and an edge to an earlier one closes a loop.
pub struct Node {
    pub width: f64,
    pub height: f64,
    pub successors: Vec<usize>,
    pub is_in_loop: bool,
}

#[derive(Default, Serialize)]
pub struct Drawing {
    width: i32,
    height: i32,
    /// The left, top, width and height of each node.
    boxes: Vec<[i32; 4]>,
    arrows: Vec<DrawnArrow>,
}

#[derive(Serialize)]
struct DrawnArrow {
    /// In SVG's notation, from the source to the target.
    path: String,
    from: usize,
    to: usize,
}

pub fn draw(nodes: &[Node]) -> Drawing {
    let mut drawing = Drawing::default();
    let mut start = 0;
    while start < nodes.len() {
        let end = end_of_part(nodes, start);
        drawing.add_part(nodes, start..end);
        start = end;
    }
    drawing
}

/// A part ends between loops if it can.
fn end_of_part(nodes: &[Node], start: usize) -> usize {
    let limit = start + MOST_NODES_IN_PART;
    if limit >= nodes.len() {
        return nodes.len();
    }
    (start + MOST_NODES_IN_PART / 2..limit).rfind(|&end| !nodes[end].is_in_loop).unwrap_or(limit)
}

impl Drawing {
    fn add_part(&mut self, nodes: &[Node], part: Range<usize>) {
        let mut graph = VisualGraph::new(Orientation::TopToBottom);
        graph.dag.set_validate(false);
        let handles: Vec<_> =
            nodes[part.clone()].iter().map(|node| graph.add_node(element(node))).collect();
        let edges: Vec<(usize, usize)> = part
            .clone()
            .flat_map(|from| nodes[from].successors.iter().map(move |&to| (from, to)))
            .filter(|(_, to)| part.contains(to))
            .take(MOST_EDGES_IN_PART)
            .collect();
        // Every edge is laid out downwards. A loop of one block is drawn here, beside its box.
        let (loops, edges): (Vec<_>, Vec<_>) = edges.into_iter().partition(|(from, to)| from == to);
        for &(from, to) in &edges {
            let (upper, lower) = (from.min(to) - part.start, from.max(to) - part.start);
            graph.add_edge(Arrow::default(), handles[upper], handles[lower]);
        }
        let mut curves = Curves::default();
        graph.do_it(false, false, false, &mut curves);

        let extents = || graph.iter_nodes().map(|node| graph.pos(node).bbox(true));
        let left = extents().map(|(corner, _)| corner.x).fold(f64::MAX, f64::min);
        let shift = Point::new(-left, f64::from(self.height));
        for (_, corner) in extents() {
            self.width = self.width.max((corner.x + shift.x) as i32);
            self.height = self.height.max((corner.y + shift.y) as i32);
        }
        for handle in handles {
            let (corner, size) =
                (graph.pos(handle).bbox(false).0.add(shift), graph.pos(handle).size(false));
            self.boxes.push([corner.x, corner.y, size.x, size.y].map(|value| value.round() as i32));
        }
        for ((from, to), mut points) in edges.into_iter().zip(curves.0) {
            if to < from {
                points.reverse();
            }
            self.arrows.push(DrawnArrow {
                path: path(points.iter().map(|point| point.add(shift))),
                from,
                to,
            });
        }
        for (from, to) in loops {
            let [left, top, width, height] = self.boxes[from];
            let (x, y, rise) = (left + width, top + height - 9, height - 18);
            self.arrows.push(DrawnArrow {
                path: format!("M{x} {y}c26 0 26 {0} 0 {0}", -rise),
                from,
                to,
            });
        }
    }
}

fn element(node: &Node) -> Element {
    let size = Point::new(node.width, node.height);
    let shape = ShapeKind::new_box("");
    let mut element = Element::create(shape, StyleAttr::simple(), Orientation::TopToBottom, size);
    element.pos = Position::new(Point::zero(), size, Point::zero(), GAP);
    element
}

/// A start, then three points for each cubic Bézier segment.
fn path(points: impl Iterator<Item = Point>) -> String {
    let command = |index| ["M", "C"].get(index).copied().unwrap_or(" ");
    points
        .enumerate()
        .map(|(index, at)| format!("{}{:.0} {:.0}", command(index), at.x, at.y))
        .collect()
}

/// Keeps the curve of each edge, in the form that [`path`] takes. The page draws everything itself.
#[derive(Default)]
struct Curves(Vec<Vec<Point>>);

impl RenderBackend for Curves {
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        _: (bool, bool),
        _: &StyleAttr,
        _: Option<String>,
        _: &str,
    ) {
        // The first pair is a point and the control after it; the others, a control and the point after it.
        let mut points = vec![path[0].0, path[0].1];
        for &(control, point) in &path[1..] {
            points.extend([control, point, point.scale(2.0).sub(control)]);
        }
        points.pop();
        self.0.push(points);
    }

    fn draw_rect(
        &mut self,
        _: Point,
        _: Point,
        _: &StyleAttr,
        _: Option<String>,
        _: Option<ClipHandle>,
    ) {
    }

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_text(&mut self, _: Point, _: &str, _: &StyleAttr) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}
