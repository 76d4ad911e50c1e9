//! Recursive descent from tokens to a postfix program.
//!
//! ```text
//! comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = {"+" | "-"} atom ["^" signed]
//! atom       = number | variable | function "(" comparison {"," comparison} ")" | "(" comparison ")"
//! ```

use crate::{
    MAX_NESTING, advice,
    fault::Fault,
    language::Language,
    lexer::{Kind, Token},
    operators::{Binary, Unary},
    program::Program,
};

#[derive(Clone, Copy)]
enum Function {
    OfOne(Unary),
    OfSeveral(Binary),
    If,
}

const FUNCTIONS: [(&str, Function); 9] = [
    ("min", Function::OfSeveral(Binary::Min)),
    ("max", Function::OfSeveral(Binary::Max)),
    ("abs", Function::OfOne(Unary::Abs)),
    ("exp", Function::OfOne(Unary::Exp)),
    ("log", Function::OfOne(Unary::Log)),
    ("sqrt", Function::OfOne(Unary::Sqrt)),
    ("sin", Function::OfOne(Unary::Sin)),
    ("cos", Function::OfOne(Unary::Cos)),
    ("if", Function::If),
];

type Parsed = Result<(), Fault>;

pub(super) fn function_names() -> [&'static str; FUNCTIONS.len()] {
    FUNCTIONS.map(|(name, _)| name)
}

/// The variables that a formula may read.
pub(super) trait Scope {
    fn variables(&self) -> &[&str];

    /// Explains a name that is not among them.
    fn unknown_variable(&self, name: &str) -> String;
}

impl Scope for &[&str] {
    fn variables(&self) -> &[&str] {
        self
    }

    fn unknown_variable(&self, name: &str) -> String {
        advice::unknown_name("variable", name, self)
    }
}

/// Parses one formula, whose last token is its only [`Kind::End`].
pub(super) fn formula(tokens: &[Token], language: Language, scope: &dyn Scope) -> Result<Program, Fault> {
    let mut parser = Parser { tokens, next: 0, nesting: 0, language, scope, program: Program::default() };
    parser.comparison()?;
    if parser.peek().kind == Kind::End { Ok(parser.program) } else { Err(parser.stray_token()) }
}

struct Parser<'a> {
    tokens: &'a [Token<'a>],
    next: usize,
    nesting: usize,
    language: Language,
    scope: &'a dyn Scope,
    program: Program,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn accept(&mut self, kind: Kind) -> bool {
        let found = self.peek().kind == kind;
        self.next += usize::from(found);
        found
    }

    fn accept_any(&mut self, operators: [Binary; 2]) -> Option<Binary> {
        operators.into_iter().find(|&operator| self.accept(Kind::Operator(operator)))
    }

    /// Every recursion passes through here, which bounds the depth of the call stack.
    fn nested(&mut self, rule: fn(&mut Self) -> Parsed) -> Parsed {
        if self.nesting == MAX_NESTING {
            let cause = format!("parentheses and powers are nested more than {MAX_NESTING} deep");
            return Err(Fault::new(self.peek().at, cause));
        }
        self.nesting += 1;
        rule(self)?;
        self.nesting -= 1;
        Ok(())
    }

    fn comparison(&mut self) -> Parsed {
        self.sum()?;
        let Kind::Operator(operator @ Binary::Compare(_)) = self.peek().kind else { return Ok(()) };
        self.next += 1;
        self.sum()?;
        self.program.binary(operator);
        if let Kind::Operator(Binary::Compare(_)) = self.peek().kind {
            let cause = "comparisons cannot be chained; for a < b < c write (a < b) * (b < c)";
            return Err(Fault::new(self.peek().at, cause));
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.product()?;
        while let Some(operator) = self.accept_any([Binary::Add, Binary::Subtract]) {
            self.product()?;
            self.program.binary(operator);
        }
        Ok(())
    }

    fn product(&mut self) -> Parsed {
        self.signed()?;
        while let Some(operator) = self.accept_any([Binary::Multiply, Binary::Divide]) {
            self.signed()?;
            self.program.binary(operator);
        }
        Ok(())
    }

    fn signed(&mut self) -> Parsed {
        let mut negative = false;
        while let Some(sign) = self.accept_any([Binary::Add, Binary::Subtract]) {
            negative ^= sign == Binary::Subtract;
        }
        self.atom()?;
        if self.accept(Kind::Operator(Binary::Power)) {
            self.nested(Self::signed)?;
            self.program.binary(Binary::Power);
        }
        if negative {
            self.program.unary(Unary::Negate);
        }
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        let token = self.peek();
        self.next += 1;
        match token.kind {
            Kind::Number(value) => {
                self.program.constant(value);
                Ok(())
            }
            Kind::Name => self.name(token),
            Kind::Open => {
                self.nested(Self::comparison)?;
                self.close(token)
            }
            Kind::End => Err(Fault::new(token.at, "the formula ends where a value is expected")),
            Kind::Assign => Err(Fault::new(token.at, advice::MISPLACED_ASSIGN)),
            _ => Err(Fault::new(token.at, format!("a value is expected before `{}`", token.text))),
        }
    }

    fn name(&mut self, name: Token) -> Parsed {
        let matches = |known: &str| known.eq_ignore_ascii_case(name.text);
        if let Some(index) = self.scope.variables().iter().position(|known| matches(known)) {
            self.program.variable(index);
            Ok(())
        } else if let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| matches(known)) {
            self.call(name, function)
        } else if matches("pi") {
            self.program.constant(std::f64::consts::PI);
            Ok(())
        } else if let Some(cause) = advice::foreign_word(name.text) {
            Err(Fault::new(name.at, cause))
        } else if self.peek().kind == Kind::Open {
            Err(Fault::new(name.at, advice::unknown_name("function", name.text, &function_names())))
        } else {
            Err(Fault::new(name.at, self.scope.unknown_variable(name.text)))
        }
    }

    fn call(&mut self, name: Token, function: Function) -> Parsed {
        let misuse = |cause| Fault::new(name.at, format!("`{}` {cause}", name.text));
        let open = self.peek();
        if !self.accept(Kind::Open) {
            return Err(match function {
                Function::If => Fault::new(name.at, advice::CHOICE),
                _ => misuse("is a function, and needs parentheses"),
            });
        }
        self.nested(Self::comparison)?;
        match (function, self.peek().kind) {
            (Function::OfOne(_), Kind::Comma) => {
                return Err(self.decimal_comma().unwrap_or_else(|| misuse("takes one argument")));
            }
            (Function::OfOne(operator), _) => self.program.unary(if self.language == Language::Script {
                operator.vectorised()
            } else {
                operator
            }),
            (Function::OfSeveral(_), Kind::Close) => return Err(misuse("takes two or more arguments")),
            (Function::OfSeveral(operator), _) => {
                while self.accept(Kind::Comma) {
                    self.nested(Self::comparison)?;
                    self.program.binary(operator);
                }
            }
            (Function::If, _) => {
                let mut arguments = 1;
                while self.accept(Kind::Comma) {
                    self.nested(Self::comparison)?;
                    arguments += 1;
                }
                if arguments != 3 && self.peek().kind == Kind::Close {
                    return Err(misuse("takes three arguments: if(condition, a, b)"));
                }
                self.program.select();
            }
        }
        self.close(open)
    }

    fn close(&mut self, open: Token) -> Parsed {
        if self.accept(Kind::Close) {
            Ok(())
        } else if self.peek().text == ";" {
            let cause = "this `(` is not closed before the `;`; separate arguments with commas";
            Err(Fault::new(open.at, cause))
        } else if self.peek().kind == Kind::End || self.at_statement() {
            Err(Fault::new(open.at, "this `(` is never closed"))
        } else {
            Err(self.stray_token())
        }
    }

    /// Whether the tokens to come look like the start of a statement.
    fn at_statement(&self) -> bool {
        match &self.tokens[self.next..] {
            [first, second, ..] if first.kind == Kind::Name => {
                first.is_word("pay") || second.kind == Kind::Assign
            }
            _ => false,
        }
    }

    /// Explains a token that follows a complete expression and cannot continue it.
    fn stray_token(&self) -> Fault {
        let token = self.peek();
        let cause = match token.kind {
            Kind::Close => "this `)` closes nothing".into(),
            Kind::Comma => "a comma can only separate the arguments of min, max or if".into(),
            Kind::Assign => advice::MISPLACED_ASSIGN.into(),
            _ => match advice::foreign_word(token.text) {
                Some(cause) => cause.into(),
                None if self.at_statement() => {
                    format!("a new line or `;` is missing before `{}`", token.text)
                }
                None => format!("an operator, such as `*`, is missing before `{}`", token.text),
            },
        };
        self.decimal_comma().unwrap_or_else(|| Fault::new(token.at, cause))
    }

    /// Recognises a misplaced comma that stands directly between two numbers.
    fn decimal_comma(&self) -> Option<Fault> {
        let [before, comma, after, ..] = self.tokens.get(self.next.checked_sub(1)?..)? else { return None };
        let in_number =
            matches!((before.kind, comma.kind, after.kind), (Kind::Number(_), Kind::Comma, Kind::Number(_)));
        let cause = "numbers take a decimal point, not a decimal comma, and no thousands separator";
        (in_number && after.at == comma.at + 1).then(|| Fault::new(comma.at, cause))
    }
}
