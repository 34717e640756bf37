//! ASN.1 text to tokens (X.680 clause 12). Comments end here.

use nom::IResult;
use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take, take_until, take_while1};
use nom::character::complete::{alphanumeric1, char, digit1};
use nom::combinator::{not, opt, recognize};
use nom::multi::many0_count;
use nom::sequence::{delimited, pair, preceded, terminated, tuple};

pub struct Token {
    pub text: String,
    pub line: usize,
}

pub fn tokens(mut text: &str) -> Vec<Token> {
    let (mut tokens, mut line) = (Vec::new(), 1);
    loop {
        let (rest, skipped) = blank(text).unwrap_or((text, ""));
        line += skipped.matches('\n').count();
        let Ok((rest, found)) = token(rest) else { return tokens };
        tokens.push(Token { text: found.to_owned(), line });
        text = rest;
    }
}

fn blank(text: &str) -> IResult<&str, &str> {
    let single_hyphen = terminated(tag("-"), not(char('-')));
    let body = many0_count(alt((is_not("-\n"), single_hyphen)));
    let line_comment = recognize(tuple((tag("--"), body, opt(tag("--")))));
    let block_comment = delimited(tag("/*"), take_until("*/"), tag("*/"));
    let space = take_while1(char::is_whitespace);
    recognize(many0_count(alt((space, line_comment, block_comment))))(text)
}

fn token(text: &str) -> IResult<&str, &str> {
    let word = recognize(pair(alphanumeric1, many0_count(preceded(char('-'), alphanumeric1))));
    let negative = recognize(pair(char('-'), digit1));
    let string = recognize(delimited(char('"'), take_until("\""), char('"')));
    let symbol = alt((tag("::="), tag("..."), tag(".."), tag("[["), tag("]]"), take(1_u8)));
    alt((word, negative, string, symbol))(text)
}

#[cfg(test)]
mod tests {
    #[test]
    fn comments_end_at_two_hyphens_or_the_line_and_names_keep_single_ones() {
        let tokens = super::tokens("a-b--x-y--(-1..2) -- rest\n/* c\n*/ \"a--\",...");
        let texts: Vec<_> = tokens.iter().map(|token| token.text.as_str()).collect();
        assert_eq!(texts, ["a-b", "(", "-1", "..", "2", ")", "\"a--\"", ",", "..."]);
        assert_eq!(tokens[6].line, 3);
    }
}
