//! From the tokens of a script to its statements.
//!
//! ```text
//! script    = [statement] {(new line | ";") [statement]}
//! statement = name "=" comparison | "pay" comparison
//! ```

use crate::{
    advice,
    fault::Fault,
    language::Language,
    lexer::{Kind, Token},
    names::Names,
    operators::{Binary, Comparison},
    parser,
    program::Program,
};

const FORMS: &str = "a statement is `name = formula` or `pay formula`";

pub(super) struct Statement {
    pub(super) effect: Effect,
    pub(super) value: Program,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    /// Sets the variable with this index.
    Assign(usize),
    Pay,
}

/// Parses a script, and adds the names that it sets to `names`.
pub(super) fn parse<'a>(tokens: &[Token<'a>], names: &mut Names<'a>) -> Result<Vec<Statement>, Fault> {
    let mut statements = Vec::new();
    for tokens in tokens.split_inclusive(|token| token.kind == Kind::End) {
        // A blank line has only its end.
        let [first, second, rest @ ..] = tokens else { continue };
        statements.push(if first.kind == Kind::Name && second.kind == Kind::Assign {
            if first.is_word("pay") {
                return Err(Fault::new(first.at, "`pay` cannot be set; write `pay formula`, with no `=`"));
            }
            // The value comes first, since it must not read the name that it sets for the first time.
            let value = parser::formula(rest, Language::Script, names);
            let variable = names.set(first.text).map_err(|cause| Fault::new(first.at, cause))?;
            Statement { effect: Effect::Assign(variable), value: value? }
        } else if first.is_word("pay") {
            Statement { effect: Effect::Pay, value: parser::formula(&tokens[1..], Language::Script, names)? }
        } else {
            return Err(no_statement(first, second, rest));
        });
    }
    if statements.is_empty() {
        Err(Fault::new(0, format!("the script is empty; {FORMS}")))
    } else {
        Ok(statements)
    }
}

/// The names that stand before a `=`.
pub(super) fn assigned<'a>(tokens: &[Token<'a>]) -> impl Iterator<Item = &'a str> {
    tokens.windows(2).filter(|pair| pair[1].kind == Kind::Assign).map(|pair| pair[0].text)
}

/// Explains tokens that start neither kind of statement.
fn no_statement(first: &Token, second: &Token, rest: &[Token]) -> Fault {
    let assigns_third = rest.first().is_some_and(|third| third.kind == Kind::Assign);
    let (name, operator) = (first.text, second.text);
    if first.is_word("if") {
        return Fault::new(
            first.at,
            format!("{FORMS}; to pay on a condition, write `pay if(condition, a, 0)`"),
        );
    }
    if let Some(cause) = advice::foreign_word(name) {
        return Fault::new(first.at, cause);
    }
    match (first.kind, second.kind) {
        (Kind::Name, Kind::Operator(Binary::Compare(Comparison::Equal))) => {
            Fault::new(second.at, format!("`==` compares; to set `{name}`, write a single `=`"))
        }
        (Kind::Name, Kind::Operator(_)) if assigns_third => Fault::new(
            second.at,
            format!("there is no `{operator}=`; write `{name} = {name} {operator} ...`"),
        ),
        (Kind::Operator(Binary::Divide), Kind::Operator(Binary::Divide | Binary::Multiply)) => {
            Fault::new(first.at, "a comment starts with `#`")
        }
        (Kind::Operator(_), _) => {
            let remedy = "to continue a statement, put the operator at the end of the line before";
            Fault::new(first.at, format!("{FORMS}; {remedy}"))
        }
        (Kind::Name, _) if advice::near_name(name, &["pay"]).is_some() => {
            Fault::new(first.at, format!("{FORMS}; did you mean `pay`?"))
        }
        _ => Fault::new(first.at, FORMS),
    }
}
