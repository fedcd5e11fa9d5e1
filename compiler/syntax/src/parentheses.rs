//! Pairs the parentheses of a statement, and holds it to the limits that bound a tree's depth.

use crate::Diagnostic;
use crate::limits::{MAX_OPERATORS, MAX_PARENTHESES};
use crate::token::{Kind, Token};

#[derive(Default)]
pub struct Parentheses {
    /// For each token, the index after it, or after its partner if it is a `(` that has one.
    after: Vec<usize>,
    open: Vec<Level>,
}

/// The text inside one pair of parentheses, or outside all.
#[derive(Default)]
struct Level {
    start: usize,
    /// Operators since the last comma.
    operators: usize,
    /// The most operators above any operand in the parentheses closed since the last comma.
    inner: usize,
    /// The same for all the items before the last comma.
    earlier: usize,
}

impl Level {
    fn depth(&self) -> usize {
        self.earlier.max(self.operators + self.inner)
    }
}

impl Parentheses {
    /// The index after the token at `index` or, if that is a `(`, after its `)`.
    pub fn after(&self, index: usize) -> usize {
        self.after[index]
    }

    pub fn pair(&mut self, tokens: &[Token]) -> Result<(), Diagnostic> {
        self.after.clear();
        self.after.extend(1..=tokens.len());
        self.open.clear();
        let mut level = Level::default();
        let mut stray = None;
        for (index, token) in tokens.iter().enumerate() {
            let follows_operand = index > 0 && tokens[index - 1].kind.ends_operand();
            match token.kind {
                Kind::Open if self.open.len() == MAX_PARENTHESES => {
                    let message = format!(
                        "parentheses are nested too deeply: the limit is {MAX_PARENTHESES}"
                    );
                    return Err(Diagnostic::error(token.span, message));
                }
                Kind::Open => {
                    // Repetition factors in a row, as in `(2)(3)(4) 0`, nest too.
                    level.operators +=
                        usize::from(index > 0 && tokens[index - 1].kind == Kind::Close);
                    self.open.push(std::mem::replace(
                        &mut level,
                        Level { start: index, ..Level::default() },
                    ));
                }
                Kind::Close => match self.open.pop() {
                    Some(outer) => {
                        self.after[level.start] = index + 1;
                        level = Level { inner: outer.inner.max(level.depth()), ..outer };
                    }
                    None => stray = stray.or(Some(token.span)),
                },
                // A keyword such as THEN ends an expression as a comma does.
                Kind::Comma | Kind::Name(_) if token.kind == Kind::Comma || follows_operand => {
                    level = Level { start: level.start, earlier: level.depth(), ..Level::default() }
                }
                Kind::Plus
                | Kind::Minus
                | Kind::Star
                | Kind::Not
                | Kind::Equals
                | Kind::Infix(_)
                | Kind::Arrow => {
                    level.operators += 1;
                }
                _ => {}
            }
            if level.depth() > MAX_OPERATORS {
                let message =
                    format!("this expression is too long: the limit is {MAX_OPERATORS} operators");
                return Err(Diagnostic::error(token.span, message));
            }
        }
        match stray {
            Some(span) => Err(Diagnostic::error(span, "this `)` closes nothing")),
            None if self.open.is_empty() => Ok(()),
            None => Err(Diagnostic::error(tokens[level.start].span, "this `(` is never closed")),
        }
    }
}
