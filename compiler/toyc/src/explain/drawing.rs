//! Places the boxes and arrows of a flow graph.
//!
//! The `layout-rs` crate puts the boxes in rows and keeps a lane free for each edge that passes a
//! row. Its own curves cut the corners of tall boxes, so ours bend only between the rows.
//!
//! Layout takes more than quadratic time, so a long graph is drawn in parts, one below the other.
//! An edge that no part holds is cut in two, and each half ends at a link that names the far block.

use std::collections::BTreeMap;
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

const MOST_NODES_IN_PART: usize = 60;
const MOST_EDGES_IN_PART: usize = 150;
const MOST_LINKS_IN_ROW: usize = 4;
const GAP: Point = Point { x: 40.0, y: 32.0 };
/// The straight piece under an arrow's tip.
const TIP: f64 = 8.0;

#[derive(Clone, Copy)]
pub struct Size {
    pub width: f64,
    pub height: f64,
}

/// The left, top, width and height of something placed.
type Frame = [i32; 4];

/// A box to place. The first is the entry, and an edge to an earlier one closes a loop.
pub struct Node {
    pub size: Size,
    pub successors: Vec<usize>,
    pub is_in_loop: bool,
}

#[derive(Default, Serialize)]
pub struct Drawing {
    width: i32,
    height: i32,
    /// One for each node.
    boxes: Vec<Frame>,
    arrows: Vec<DrawnArrow>,
    links: Vec<Link>,
}

#[derive(Serialize)]
struct DrawnArrow {
    /// In SVG's notation, from the source to the target.
    path: String,
    /// `None` at a link.
    from: Option<usize>,
    to: Option<usize>,
    closes_loop: bool,
}

#[derive(Clone, Copy, Serialize)]
struct Edge {
    from: usize,
    to: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
enum End {
    Source,
    Target,
}

/// One end of an edge that is cut.
#[derive(Serialize)]
struct Link {
    frame: Frame,
    edge: Edge,
    end: End,
}

/// The edges that are cut, by a node and which end of them it is. Each list is laid out as one box.
type Bundles = BTreeMap<(usize, End), Vec<Edge>>;

pub fn draw(nodes: &[Node], link: Size) -> Drawing {
    let mut bundles = Bundles::new();
    let mut parts = Vec::new();
    let mut start = 0;
    while start < nodes.len() {
        let part = start..end_of_part(nodes, start);
        let mut whole = Vec::new();
        for from in part.clone() {
            for &to in &nodes[from].successors {
                if from == to || part.contains(&to) && whole.len() < MOST_EDGES_IN_PART {
                    whole.push(Edge { from, to });
                } else {
                    bundles.entry((from, End::Source)).or_default().push(Edge { from, to });
                    bundles.entry((to, End::Target)).or_default().push(Edge { from, to });
                }
            }
        }
        start = part.end;
        parts.push((part, whole));
    }
    let mut drawing = Drawing::default();
    for (part, whole) in parts {
        drawing.add_part(nodes, part, whole, &bundles, link);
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
    fn add_part(
        &mut self,
        nodes: &[Node],
        part: Range<usize>,
        edges: Vec<Edge>,
        bundles: &Bundles,
        link: Size,
    ) {
        let (loops, edges): (Vec<_>, Vec<_>) =
            edges.into_iter().partition(|edge| edge.from == edge.to);
        let bundles: Vec<_> =
            bundles.range((part.start, End::Source)..(part.end, End::Source)).collect();
        let handle = |node: usize| NodeHandle::new(node - part.start);
        let bundle_handle = |index: usize| NodeHandle::new(part.len() + index);

        let mut sizes: Vec<Size> = nodes[part.clone()].iter().map(|node| node.size).collect();
        // Every edge is laid out downwards.
        let mut ends: Vec<_> = edges
            .iter()
            .map(|&Edge { from, to }| [from.min(to), from.max(to)].map(handle))
            .collect();
        for (index, &(&(node, end), cut)) in bundles.iter().enumerate() {
            sizes.push(Size {
                width: link.width * cut.len().min(MOST_LINKS_IN_ROW) as f64,
                height: link.height * cut.len().div_ceil(MOST_LINKS_IN_ROW) as f64,
            });
            ends.push(match end {
                End::Source => [handle(node), bundle_handle(index)],
                End::Target => [bundle_handle(index), handle(node)],
            });
        }
        let placed = Placed::new(&sizes, ends, self.height);

        self.width = self.width.max(placed.width.ceil() as i32);
        self.height = placed.rows.last().map_or(0.0, |row| row.end + GAP.y / 2.0).ceil() as i32;
        self.boxes.extend(part.clone().map(|node| placed.frame(handle(node))));
        for (route, &Edge { from, to }) in edges.iter().enumerate() {
            let mut corners = placed.corners(route);
            if to < from {
                corners.reverse();
            }
            self.add_arrow(path(&corners), Edge { from, to });
        }
        for (index, &(&(node, end), cut)) in bundles.iter().enumerate() {
            self.arrows.push(DrawnArrow {
                path: path(&placed.corners(edges.len() + index)),
                from: (end == End::Source).then_some(node),
                to: (end == End::Target).then_some(node),
                closes_loop: cut.iter().all(|edge| edge.to < edge.from),
            });
            self.add_links(placed.frame(bundle_handle(index)), cut, end, link);
        }
        for edge in loops {
            let [left, top, width, height] = self.boxes[edge.from];
            let (x, y, rise) = (left + width, top + height - 10, height - 20);
            self.add_arrow(format!("M{x} {y}h9q8 0 8 -8v{}q0 -8 -8 -8h-9", 16 - rise), edge);
        }
    }

    fn add_arrow(&mut self, path: String, Edge { from, to }: Edge) {
        self.arrows.push(DrawnArrow {
            path,
            from: Some(from),
            to: Some(to),
            closes_loop: to <= from,
        });
    }

    /// Fills the box of a bundle, row by row.
    fn add_links(&mut self, [left, top, ..]: Frame, cut: &[Edge], end: End, link: Size) {
        let (width, height) = (link.width as i32, link.height as i32);
        for (row, edges) in (0..).zip(cut.chunks(MOST_LINKS_IN_ROW)) {
            for (column, &edge) in (0..).zip(edges) {
                let frame = [left + column * width, top + row * height, width, height];
                self.links.push(Link { frame, edge, end });
            }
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
    fn new(nodes: &[Size], edges: Vec<[NodeHandle; 2]>, top: i32) -> Placed {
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

    fn frame(&self, node: NodeHandle) -> Frame {
        let (across, down) = (self.across(node), self.down(node));
        [across.start, down.start, across.end - across.start, down.end - down.start]
            .map(|value| value.round() as i32)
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
