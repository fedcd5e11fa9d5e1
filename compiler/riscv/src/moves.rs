//! Turns moves that happen at once into moves that happen in turn.

/// Orders `moves`, each a destination and a source. To break a cycle it parks one value in the
/// place that `spare` gives for it.
pub fn sequence<T: Copy + PartialEq>(
    mut moves: Vec<(T, T)>,
    mut spare: impl FnMut(T) -> T,
) -> Vec<(T, T)> {
    moves.retain(|(to, from)| to != from);
    let mut ordered = Vec::with_capacity(moves.len());
    while !moves.is_empty() {
        let count = ordered.len();
        for index in (0..moves.len()).rev() {
            if moves.iter().all(|&(_, from)| from != moves[index].0) {
                ordered.push(moves.remove(index));
            }
        }
        if ordered.len() == count {
            let from = moves[0].1;
            moves[0].1 = spare(from);
            ordered.push((moves[0].1, from));
        }
    }
    ordered
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_assignment_of_four_places_has_its_effect() {
        for choice in 0..256 {
            let moves: Vec<(usize, usize)> =
                (0..4).map(|to| (to, choice >> (2 * to) & 3)).collect();
            let mut places = [0, 1, 2, 3, 4];
            for (to, from) in super::sequence(moves.clone(), |_| 4) {
                places[to] = places[from];
            }
            assert!(moves.iter().all(|&(to, from)| places[to] == from), "{moves:?}");
        }
    }
}
