-- The actuary's decisions, with the numbers of the two identifiers.
SELECT line, same, a.node, b.node, unclear
FROM decided JOIN nodes a ON a.own_key = first_key JOIN nodes b ON b.own_key = second_key
ORDER BY line;
