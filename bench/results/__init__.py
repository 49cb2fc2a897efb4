"""Result rows: their columns, the verdict on each, the folder that stores them, and the tables that show them."""
