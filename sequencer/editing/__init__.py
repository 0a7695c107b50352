"""Changes a show's files for the browser. It runs in a process of the console's, never the daemon.

editor.py has the rules. requests.py is where the console's calls come in.
"""
