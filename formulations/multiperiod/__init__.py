"""The applications of chapter 3. Each family is a module that states one period, as `statement.py` describes."""
