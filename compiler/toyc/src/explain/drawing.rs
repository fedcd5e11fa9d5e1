//! Places the boxes and arrows of a flow graph.
//!
//! The `layout-rs` crate puts the boxes in rows and keeps a lane free for each edge that passes a
//! row. Its own curves cut the corners of tall boxes, so ours bend only between the rows.

use std::fmt::Write;
use std::ops::Range;

use layout::adt::dag::NodeHandle;
use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::geometry::{Point, Position};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use serde::Serialize;

/// Layout takes more than quadratic time, so a long graph is drawn in parts, one below the other.
const MOST_NODES_IN_PART: usize = 60;
const MOST_EDGES_IN_PART: usize = 150;
const GAP: Point = Point { x: 40.0, y: 32.0 };
/// The straight piece under an arrow's tip.
const TIP: f64 = 8.0;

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
        let edges =
            part.clone().flat_map(|from| nodes[from].successors.iter().map(move |&to| (from, to)));
        let edges = edges.filter(|(_, to)| part.contains(to)).take(MOST_EDGES_IN_PART);
        let (loops, edges): (Vec<_>, Vec<_>) = edges.partition(|(from, to)| from == to);
        // Every edge is laid out downwards.
        let ends = |&(from, to): &(usize, usize)| {
            [from.min(to), from.max(to)].map(|node| NodeHandle::new(node - part.start))
        };
        let placed =
            Placed::new(&nodes[part.clone()], edges.iter().map(ends).collect(), self.height);

        self.width = self.width.max(placed.width.ceil() as i32);
        self.height = placed.rows.last().map_or(0.0, |row| row.end + GAP.y / 2.0).ceil() as i32;
        for node in (0..part.len()).map(NodeHandle::new) {
            let (across, down) = (placed.across(node), placed.down(node));
            let frame =
                [across.start, down.start, across.end - across.start, down.end - down.start];
            self.boxes.push(frame.map(|value| value.round() as i32));
        }
        for (edge, (from, to)) in edges.into_iter().enumerate() {
            let mut corners = placed.corners(edge);
            if to < from {
                corners.reverse();
            }
            self.arrows.push(DrawnArrow { path: path(&corners), from, to });
        }
        for (from, to) in loops {
            let [left, top, width, height] = self.boxes[from];
            let (x, y, rise) = (left + width, top + height - 10, height - 20);
            let path = format!("M{x} {y}h9q8 0 8 -8v{}q0 -8 -8 -8h-9", 16 - rise);
            self.arrows.push(DrawnArrow { path, from, to });
        }
    }
}

/// One part after layout.
struct Placed {
    graph: VisualGraph,
    /// For each edge, its upper node, its lane in each row that it passes, and its lower node.
    routes: Vec<Vec<NodeHandle>>,
    /// The top and the bottom of each row.
    rows: Vec<Range<f64>>,
    left: f64,
    width: f64,
}

impl Placed {
    fn new(nodes: &[Node], edges: Vec<[NodeHandle; 2]>, top: i32) -> Placed {
        let mut graph = VisualGraph::new(Orientation::TopToBottom);
        graph.dag.set_validate(false);
        for node in nodes {
            let size = Point::new(node.width, node.height);
            let element = Element::create(
                ShapeKind::new_box(""),
                StyleAttr::simple(),
                graph.orientation(),
                size,
            );
            graph.add_node(Element {
                pos: Position::new(Point::zero(), size, Point::zero(), GAP),
                ..element
            });
        }
        for &[upper, lower] in &edges {
            graph.add_edge(Arrow::default(), upper, lower);
        }
        graph.do_it(false, false, false, &mut SVGWriter::new());

        // The crate adds the lanes as nodes, edge by edge and from the top down.
        let mut lanes = (nodes.len()..).map(NodeHandle::new);
        let route = |[upper, lower]: [NodeHandle; 2]| {
            let passed = graph.dag.level(lower) - graph.dag.level(upper) - 1;
            [upper].into_iter().chain(lanes.by_ref().take(passed)).chain([lower]).collect()
        };
        let routes = edges.into_iter().map(route).collect();
        let row = |bottom: &mut f64, row: &Vec<NodeHandle>| {
            let top = *bottom + GAP.y;
            *bottom =
                top + row.iter().map(|&node| graph.pos(node).size(false).y).fold(0.0, f64::max);
            Some(top..*bottom)
        };
        let rows = graph.dag.ranks().iter().scan(f64::from(top) - GAP.y / 2.0, row).collect();
        let left =
            graph.iter_nodes().map(|node| graph.pos(node).left(true)).fold(f64::MAX, f64::min);
        let right = graph.iter_nodes().map(|node| graph.pos(node).right(true)).fold(left, f64::max);
        Placed { graph, routes, rows, left, width: right - left }
    }

    fn across(&self, node: NodeHandle) -> Range<f64> {
        self.graph.pos(node).left(false) - self.left..self.graph.pos(node).right(false) - self.left
    }

    fn middle(&self, node: NodeHandle) -> f64 {
        self.graph.pos(node).center().x - self.left
    }

    fn row(&self, node: NodeHandle) -> &Range<f64> {
        &self.rows[self.graph.dag.level(node)]
    }

    fn down(&self, node: NodeHandle) -> Range<f64> {
        self.row(node).start..self.row(node).start + self.graph.pos(node).size(false).y
    }

    /// Where an edge meets its upper or its lower box. The edges on one side of a box share its
    /// width, in the order of where they lead.
    fn port(&self, edge: usize, is_upper: bool) -> f64 {
        let end_and_next = |route: &[NodeHandle]| match is_upper {
            true => (route[0], self.middle(route[1])),
            false => (route[route.len() - 1], self.middle(route[route.len() - 2])),
        };
        let (node, aim) = end_and_next(&self.routes[edge]);
        let ends = self.routes.iter().map(|route| end_and_next(route)).enumerate();
        let sharing: Vec<_> = ends
            .filter(|(_, (end, _))| *end == node)
            .map(|(other, (_, aim))| (aim, other))
            .collect();
        let rank = sharing.iter().filter(|&&other| other < (aim, edge)).count();
        let across = self.across(node);
        let share = (across.end - across.start) / sharing.len() as f64;
        let start = across.start + share * rank as f64;
        aim.clamp(start + share / 5.0, start + share * 4.0 / 5.0)
    }

    /// From the top down, the two ends of the vertical piece that an edge has in each row.
    fn corners(&self, edge: usize) -> Vec<Point> {
        let [upper, ref lanes @ .., lower] = self.routes[edge][..] else {
            unreachable!("an edge has two ends")
        };
        let mut pieces = vec![(self.port(edge, true), self.down(upper).end..self.row(upper).end)];
        pieces.extend(lanes.iter().map(|&lane| (self.middle(lane), self.row(lane).clone())));
        pieces.push((self.port(edge, false), self.row(lower).start..self.row(lower).start));
        pieces
            .into_iter()
            .flat_map(|(x, down)| [Point::new(x, down.start), Point::new(x, down.end)])
            .collect()
    }
}

/// Joins vertical pieces by bends.
fn path(corners: &[Point]) -> String {
    let mut path = format!("M{:.0} {:.0}", corners[0].x, corners[0].y);
    let bends = corners[1..].chunks_exact(2);
    let last = bends.len() - 1;
    for (index, bend) in bends.enumerate() {
        let (from, to) = (bend[0], bend[1]);
        let end = if index == last { to.y - TIP.copysign(to.y - from.y) } else { to.y };
        let middle = from.y.midpoint(end);
        _ = write!(
            path,
            "V{:.0}C{:.0} {middle:.0} {x:.0} {middle:.0} {x:.0} {end:.0}",
            from.y,
            from.x,
            x = to.x
        );
    }
    let end = corners[corners.len() - 1];
    format!("{path}L{:.0} {:.0}", end.x, end.y)
}
