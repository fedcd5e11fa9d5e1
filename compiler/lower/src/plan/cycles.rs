//! Which nodes of a graph lie on a cycle, by Kosaraju's strongly connected components.

/// `successors` has a list for each node.
pub fn on_cycle(successors: &[Vec<usize>]) -> Vec<bool> {
    let mut predecessors = vec![Vec::new(); successors.len()];
    for (node, targets) in successors.iter().enumerate() {
        targets.iter().for_each(|&target| predecessors[target].push(node));
    }
    let mut seen = vec![false; successors.len()];
    let order: Vec<usize> =
        (0..successors.len()).flat_map(|root| postorder(successors, root, &mut seen)).collect();

    let mut cyclic = vec![false; successors.len()];
    seen.fill(false);
    for &root in order.iter().rev() {
        let component = postorder(&predecessors, root, &mut seen);
        if component.len() > 1 || successors[root].contains(&root) {
            component.into_iter().for_each(|node| cyclic[node] = true);
        }
    }
    cyclic
}

/// The nodes that `root` reaches and that were not seen before.
fn postorder(edges: &[Vec<usize>], root: usize, seen: &mut [bool]) -> Vec<usize> {
    let (mut order, mut path) = (Vec::new(), Vec::new());
    if !std::mem::replace(&mut seen[root], true) {
        path.push((root, edges[root].iter()));
    }
    while let Some((node, rest)) = path.last_mut() {
        match rest.find(|&&next| !seen[next]) {
            Some(&next) => {
                seen[next] = true;
                path.push((next, edges[next].iter()));
            }
            None => {
                order.push(*node);
                path.pop();
            }
        }
    }
    order
}

#[cfg(test)]
mod tests {
    #[test]
    fn finds_loops_and_mutual_recursion_but_not_their_callers_or_callees() {
        let graph = [vec![1, 4], vec![2], vec![1, 3], vec![], vec![4, 3]];
        assert_eq!(super::on_cycle(&graph), [false, true, true, false, true]);
    }
}
