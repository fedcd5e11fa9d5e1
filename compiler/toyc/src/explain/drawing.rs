//! Draws a flow graph as boxes and arrows.
//!
//! Layout takes more than quadratic time, so a long graph is drawn in parts, one below the other.
//! An edge that no part holds is cut in two, and each half ends at a link that names the far block.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;

use layout::adt::dag::NodeHandle;
use layout::core::geometry::Point;
use serde::Serialize;

use super::placement::{Frame, Placed, Size};

const MOST_NODES_IN_PART: usize = 60;
const MOST_EDGES_IN_PART: usize = 150;
const MOST_LINKS_IN_ROW: usize = 4;
/// The straight piece under an arrow's tip.
const TIP: f64 = 8.0;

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
        self.height = placed.bottom().ceil() as i32;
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
