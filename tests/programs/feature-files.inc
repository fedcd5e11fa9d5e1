%replace limit by 12;
dcl amount fixed dec(7, 2), ratio float bin(53);
