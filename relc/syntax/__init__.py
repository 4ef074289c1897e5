"""Text to AST. Lark's trees and tokens don't leave this package."""
