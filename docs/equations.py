"""A MkDocs hook that typesets the manual's LaTeX as MathML, so that no page needs a script or a network.

pymdownx.arithmatex has already found the equations, and has left any dollar signs in code alone.
"""

import html
import re

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_FUNCTION = re.compile(r"<m[io]>(sin|cos|tan|ln|exp)</m[io]>")


def on_page_content(content: str, **_: object) -> str:
    return _EQUATION.sub(_mathml, content)


def _mathml(equation: re.Match[str]) -> str:
    tag, latex = equation.groups()
    mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
    # Browsers put no space round a function's name, as TeX does.
    mathml = _FUNCTION.sub(r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', mathml)
    return f'<{tag} class="equation">{mathml}</{tag}>'
