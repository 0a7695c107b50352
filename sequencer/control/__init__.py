"""How commands arrive and are carried out, and what is reported back."""
