"""The links that open the pages on other devices, each with its own token."""

from urllib.parse import quote

import segno

from devices.address import format_address


def link_to(address: tuple[str, int], page: str, token: str | None) -> str:
    """A browser sends what follows the # to nobody."""
    link = f"http://{format_address(*address)}{quote(page)}"
    return f"{link}#token={quote(token, safe='')}" if token else link


def qr_code(link: str) -> segno.QRCode:
    return segno.make_qr(link)
